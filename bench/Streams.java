import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.common.serialization.Serde;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.Produced;

/** Kafka Streams, exactly-once: parses with Jackson, routes by type and writes, with no schema. */
public class Streams {
  record Routed(String topic, byte[] value) {}

  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<String, String> ENV = System.getenv();
  static final String RUN = ENV.get("RUN");

  static Routed route(byte[] value) {
    try {
      JsonNode event = JSON.readTree(value);
      return new Routed(RUN + "." + event.get("type").asText(), JSON.writeValueAsBytes(event));
    } catch (Exception malformed) {
      return new Routed(RUN + ".quarantine", value);
    }
  }

  public static void main(String[] args) throws Exception {
    Serde<byte[]> bytes = Serdes.ByteArray();
    Serde<Routed> routed = Serdes.serdeFrom((topic, record) -> record.value(), (topic, data) -> null);
    StreamsBuilder builder = new StreamsBuilder();
    builder
        .stream(ENV.get("SOURCE"), Consumed.with(bytes, bytes))
        .mapValues(value -> route(value))
        .to((key, record, context) -> record.topic(), Produced.with(bytes, routed));

    Properties config = new Properties();
    config.put("application.id", RUN);
    config.put("bootstrap.servers", ENV.get("KAFKA_BROKERS"));
    config.put("processing.guarantee", "exactly_once_v2");
    config.put("commit.interval.ms", "1000");
    config.put("producer.batch.size", "262144");
    new KafkaStreams(builder.build(), config).start();
    Thread.currentThread().join();
  }
}
