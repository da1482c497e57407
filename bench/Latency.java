import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Map;
import org.apache.kafka.clients.consumer.KafkaConsumer;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.StringDeserializer;
import org.apache.kafka.common.serialization.StringSerializer;

/** Sends events at a steady rate and reads the outputs, with Kafka's own clients. Prints the delays in order, in ms. */
public class Latency {
  static final int RECORDS_PER_SECOND = 1000;
  static final int WARM_UP_RECORDS = 40_000;
  static final int TIMED_RECORDS = 30_000;
  static final int DRAIN_MS = 30_000;

  /** BROKERS EVENTS_FILE PARTITIONS SOURCE OUTPUT... */
  public static void main(String[] args) throws Exception {
    var events = Files.readAllLines(Path.of(args[1]));
    int partitions = Integer.parseInt(args[2]);
    var outputs = new ArrayList<TopicPartition>();
    for (var topic : List.of(args).subList(4, args.length)) {
      for (int partition = 0; partition < partitions; partition++) outputs.add(new TopicPartition(topic, partition));
    }
    Map<String, Object> settings =
        Map.of("bootstrap.servers", args[0], "isolation.level", "read_committed", "auto.offset.reset", "earliest");
    var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer());
    consumer.assign(outputs);
    var sending = new Thread(() -> send(args[0], args[3], partitions, events));
    sending.start();

    var delaysMs = new ArrayList<Long>();
    long deadline = System.currentTimeMillis() + 1000L * (WARM_UP_RECORDS + TIMED_RECORDS) / RECORDS_PER_SECOND + DRAIN_MS;
    while (delaysMs.size() < TIMED_RECORDS && System.currentTimeMillis() < deadline) {
      for (var record : consumer.poll(Duration.ofMillis(100))) {
        // An output keeps its source's key and timestamp.
        if (Integer.parseInt(record.key()) >= WARM_UP_RECORDS) delaysMs.add(System.currentTimeMillis() - record.timestamp());
      }
    }
    if (delaysMs.size() != TIMED_RECORDS) throw new Exception(delaysMs.size() + " of " + TIMED_RECORDS + " records arrived");
    Collections.sort(delaysMs);
    System.out.println(delaysMs);
    System.exit(0);
  }

  /** Stamps each record with the time at which it was due, so that a stalled producer cannot hide a delay. */
  static void send(String brokers, String topic, int partitions, List<String> events) {
    Map<String, Object> settings = Map.of("bootstrap.servers", brokers);
    try (var producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer())) {
      long startedMs = System.currentTimeMillis();
      for (int sent = 0; sent < WARM_UP_RECORDS + TIMED_RECORDS; sent++) {
        long dueMs = startedMs + 1000L * sent / RECORDS_PER_SECOND;
        Thread.sleep(Math.max(0, dueMs - System.currentTimeMillis()));
        var event = events.get(sent % events.size());
        producer.send(new ProducerRecord<>(topic, sent % partitions, dueMs, String.valueOf(sent), event));
      }
    } catch (InterruptedException interrupted) {
      throw new IllegalStateException(interrupted);
    }
  }
}
