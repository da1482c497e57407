import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.time.Instant;
import java.time.LocalDate;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.time.temporal.ChronoUnit;
import java.util.ArrayList;
import java.util.Base64;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import org.apache.avro.LogicalTypes;
import org.apache.avro.Schema;
import org.apache.avro.SchemaCompatibility;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumReader;
import org.apache.avro.generic.GenericFixed;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DecoderFactory;

/**
 * Apache Avro's verdict on a subject. Each line in is {versions: [{id, schema}], records: [base64 of a frame]}. Each
 * line out lists what is incompatible between any version and a later one, and gives every record as JSON text twice:
 * as its own schema reads it, and as the newest does. `stored` is the newest as Confluent's registry would keep it.
 */
public class AvroJudge {
  static final ObjectMapper JSON = new ObjectMapper();

  public static void main(String[] args) throws Exception {
    var input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = input.readLine()) != null; ) {
      System.out.write(JSON.writeValueAsBytes(judge(JSON.readTree(line))));
      System.out.println();
    }
  }

  static Object judge(JsonNode subject) throws Exception {
    var schemas = new LinkedHashMap<Integer, Schema>();
    var problems = new ArrayList<String>();
    Schema newest = null;
    for (JsonNode version : subject.get("versions")) {
      newest = new Schema.Parser().setValidateDefaults(true).parse(version.get("schema").toString());
      for (Schema older : schemas.values()) {
        var result = SchemaCompatibility.checkReaderWriterCompatibility(newest, older).getResult();
        result.getIncompatibilities().forEach(problem -> problems.add(problem.getMessage()));
      }
      schemas.put(version.get("id").asInt(), newest);
    }
    var asWritten = new ArrayList<String>();
    var asNewest = new ArrayList<String>();
    for (JsonNode record : subject.get("records")) {
      byte[] frame = record.binaryValue();
      if (frame[0] != 0) throw new IllegalStateException("a record is not framed");
      Schema writer = schemas.get(ByteBuffer.wrap(frame).getInt(1));
      asWritten.add(read(frame, writer, writer));
      asNewest.add(read(frame, writer, newest));
    }
    return Map.of("problems", problems, "asWritten", asWritten, "asNewest", asNewest, "stored", newest.toString());
  }

  static String read(byte[] frame, Schema writer, Schema reader) throws Exception {
    BinaryDecoder decoder = DecoderFactory.get().binaryDecoder(frame, 5, frame.length - 5, null);
    Object record = new GenericDatumReader<>(writer, reader).read(null, decoder);
    if (!decoder.isEnd()) throw new IllegalStateException("a record has bytes left over");
    return JSON.writeValueAsString(plain(record, reader));
  }

  static Object plain(Object value, Schema schema) {
    if (value == null) return null;
    if (schema.isUnion()) return plain(value, schema.getTypes().get(GenericData.get().resolveUnion(schema, value)));
    if (schema.getLogicalType() != null) return logical(value, schema);
    var members = new LinkedHashMap<String, Object>();
    switch (schema.getType()) {
      case RECORD:
        for (Schema.Field field : schema.getFields()) {
          String original = field.getProp("driftgate.name");
          Object member = plain(((GenericRecord) value).get(field.pos()), field.schema());
          members.put(original == null ? field.name() : original, member);
        }
        return members;
      case MAP:
        ((Map<?, ?>) value).forEach((key, member) -> members.put(key.toString(), plain(member, schema.getValueType())));
        return members;
      case ARRAY:
        return ((List<?>) value).stream().map(item -> plain(item, schema.getElementType())).toList();
      case BYTES:
        return Base64.getEncoder().encodeToString(bytes(value));
      case STRING:
        return value.toString();
      default:
        return value;
    }
  }

  static Object logical(Object value, Schema schema) {
    if (schema.getLogicalType() instanceof LogicalTypes.Decimal decimal) {
      return new BigDecimal(new BigInteger(bytes(value)), decimal.getScale());
    }
    if (value instanceof Integer days) return LocalDate.ofEpochDay(days).toString();
    var time = Instant.EPOCH.plus((Long) value, ChronoUnit.MICROS).atOffset(ZoneOffset.UTC);
    boolean local = schema.getLogicalType().getName().equals("local-timestamp-micros");
    return DateTimeFormatter.ISO_LOCAL_DATE_TIME.format(time) + (local ? "" : "Z");
  }

  static byte[] bytes(Object value) {
    if (value instanceof GenericFixed fixed) return fixed.bytes();
    byte[] bytes = new byte[((ByteBuffer) value).remaining()];
    ((ByteBuffer) value).duplicate().get(bytes);
    return bytes;
  }
}
