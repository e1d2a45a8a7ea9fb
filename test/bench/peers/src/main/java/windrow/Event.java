package windrow;

import com.fasterxml.jackson.annotation.JsonProperty;
import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;

/** A reading or a transaction. Flink takes a class for a POJO only if it and its fields are public. */
public final class Event {
  private static final ObjectReader JSON = readerOf(Event.class);

  @JsonProperty("device")
  public String key;
  public double value;
  public long time;

  /** Binds the class's own fields, and skips the others. */
  static ObjectReader readerOf(Class<?> type) {
    JsonFactory factory = JsonFactory.builder().enable(StreamReadFeature.USE_FAST_DOUBLE_PARSER).build();
    return new ObjectMapper(factory).disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES).readerFor(type);
  }

  static Event of(String key, double value, long time) {
    Event event = new Event();
    event.key = key;
    event.value = value;
    event.time = time;
    return event;
  }

  static Event ofReading(String line) {
    String[] fields = line.split(",");
    return of(fields[0], Double.parseDouble(fields[1]), Long.parseLong(fields[2]));
  }

  static Event ofTransaction(String line) {
    String[] fields = line.split(" ");
    return of(fields[2], Long.parseLong(fields[3]), Long.parseLong(fields[11]));
  }

  static Event ofJson(String line) throws IOException {
    return JSON.readValue(line);
  }
}
