import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import java.io.IOException;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import org.apache.kafka.clients.consumer.ConsumerRecord;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.header.Header;
import org.apache.kafka.common.serialization.ByteArrayDeserializer;

/**
 * Dump BROKERS PATTERN [PROPERTY=VALUE...]: prints the committed records of the topics whose names hold a match of the
 * pattern, up to their present end, as JSON Lines with bytes in base64.
 */
public class Dump {
  private static final long PATIENCE_MS = 60_000;

  public static void main(String[] args) throws IOException {
    Properties config = new Properties();
    config.put("bootstrap.servers", args[0]);
    config.put("isolation.level", "read_committed");
    config.put("auto.offset.reset", "earliest");
    config.put("allow.auto.create.topics", "false");
    config.put("enable.metrics.push", "false");
    config.put("fetch.max.wait.ms", "10");
    config.put("max.poll.records", "10000");
    for (String setting : List.of(args).subList(2, args.length)) {
      String[] pair = setting.split("=", 2);
      config.put(pair[0], pair[1]);
    }

    var consumer = new KafkaConsumer<>(config, new ByteArrayDeserializer(), new ByteArrayDeserializer());
    var wanted = java.util.regex.Pattern.compile(args[1]).asPredicate();
    List<TopicPartition> unread = new ArrayList<>();
    consumer.listTopics().forEach((topic, partitions) -> {
      if (wanted.test(topic)) partitions.forEach(info -> unread.add(new TopicPartition(topic, info.partition())));
    });
    consumer.assign(unread);
    Map<TopicPartition, Long> ends = consumer.endOffsets(unread);

    JsonGenerator out = new JsonFactory().setRootValueSeparator("").createGenerator(System.out);
    long deadline = System.currentTimeMillis() + PATIENCE_MS;
    while (true) {
      unread.removeIf(partition -> consumer.position(partition) >= ends.get(partition));
      if (unread.isEmpty()) break;
      if (System.currentTimeMillis() > deadline) throw new IllegalStateException("no progress on " + unread);
      var records = consumer.poll(Duration.ofMillis(50));
      for (ConsumerRecord<byte[], byte[]> record : records) print(record, out);
      if (!records.isEmpty()) deadline = System.currentTimeMillis() + PATIENCE_MS;
    }
    out.flush();
    System.exit(0);
  }

  private static void print(ConsumerRecord<byte[], byte[]> record, JsonGenerator out) throws IOException {
    out.writeStartObject();
    out.writeStringField("topic", record.topic());
    out.writeNumberField("partition", record.partition());
    out.writeNumberField("offset", record.offset());
    out.writeNumberField("timestampMs", record.timestamp());
    out.writeFieldName("key");
    printBytes(record.key(), out);
    out.writeFieldName("value");
    printBytes(record.value(), out);
    out.writeArrayFieldStart("headers");
    for (Header header : record.headers()) {
      out.writeStartArray();
      out.writeString(header.key());
      printBytes(header.value(), out);
      out.writeEndArray();
    }
    out.writeEndArray();
    out.writeEndObject();
    out.writeRaw('\n');
  }

  private static void printBytes(byte[] bytes, JsonGenerator out) throws IOException {
    if (bytes == null) out.writeNull();
    else out.writeBinary(bytes);
  }
}
