import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Send BROKERS: drives Kafka's Java producers by a JSON array of steps on stdin. Each names a `producer` and what to `do`:
 * `open` with a `config`; `send` a `topic`, `key`, `value` and perhaps `partition` and `headers`; `begin`, `commit`,
 * `abort` or `flush`.
 */
public class Send {
  public static void main(String[] args) throws IOException {
    Map<String, KafkaProducer<byte[], byte[]>> producers = new HashMap<>();
    for (JsonNode step : new ObjectMapper().readTree(System.in)) {
      String name = step.get("producer").asText();
      KafkaProducer<byte[], byte[]> producer = producers.get(name);
      switch (step.get("do").asText()) {
        case "open" -> producers.put(name, open(args[0], step.path("config")));
        case "send" -> producer.send(record(step), (stored, error) -> haltOn(error));
        case "begin" -> producer.beginTransaction();
        case "commit" -> producer.commitTransaction();
        case "abort" -> {
          // An abort would otherwise drop what has not been sent yet.
          producer.flush();
          producer.abortTransaction();
        }
        default -> producer.flush();
      }
    }
    producers.values().forEach(KafkaProducer::close);
  }

  private static KafkaProducer<byte[], byte[]> open(String brokers, JsonNode settings) {
    Properties config = new Properties();
    config.put("bootstrap.servers", brokers);
    config.put("enable.metrics.push", "false");
    config.put("retry.backoff.ms", "10");
    settings.properties().forEach(setting -> config.put(setting.getKey(), setting.getValue().asText()));
    var producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
    if (settings.has("transactional.id")) producer.initTransactions();
    return producer;
  }

  private static ProducerRecord<byte[], byte[]> record(JsonNode step) {
    Integer partition = step.has("partition") ? step.get("partition").asInt() : null;
    var record = new ProducerRecord<>(step.get("topic").asText(), partition, bytes(step.get("key")), bytes(step.get("value")));
    step.path("headers").forEach(header -> record.headers().add(header.get(0).asText(), bytes(header.get(1))));
    return record;
  }

  private static byte[] bytes(JsonNode text) {
    return text == null || text.isNull() ? null : text.asText().getBytes(java.nio.charset.StandardCharsets.UTF_8);
  }

  private static void haltOn(Exception error) {
    if (error == null) return;
    error.printStackTrace();
    Runtime.getRuntime().halt(1);
  }
}
