package windrow;

import java.io.Serializable;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/** One generated case, as `cases.ts` makes it. */
record Case(int number, JsonNode settings) implements Serializable {
  /** An event, or a row on its way to a further window. */
  public record Event(String key, long value, long time, boolean isRight) {}

  /** Flink's bounded out-of-orderness, but after every event and not on a timer, so that runs are repeatable. */
  private record AfterEachEvent(long outOfOrder) implements WatermarkGenerator<Event> {
    @Override
    public void onEvent(Event event, long time, WatermarkOutput output) {
      output.emitWatermark(new Watermark(time - outOfOrder - 1));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  String kind() {
    return settings.get("kind").asText();
  }

  long millis(String name) {
    return settings.get(name).asLong();
  }

  Duration duration(String name) {
    return Duration.ofMillis(millis(name));
  }

  /** In order of arrival. */
  List<Event> events() {
    List<Event> events = new ArrayList<>();
    for (JsonNode each : settings.get("events")) {
      events.add(new Event(
          each.get("key").asText(), each.get("value").asLong(), each.get("time").asLong(), each.path("isRight").asBoolean()));
    }
    return events;
  }

  static DataStream<Event> stream(StreamExecutionEnvironment env, List<Event> events, long outOfOrder) {
    return env.fromData(events, Types.POJO(Event.class))
        .assignTimestampsAndWatermarks(
            WatermarkStrategy.<Event>forGenerator(context -> new AfterEachEvent(outOfOrder))
                .withTimestampAssigner((event, previous) -> event.time()));
  }

  /** Prints a line of the answer. */
  void print(Object... words) {
    StringBuilder line = new StringBuilder().append(number);
    for (Object word : words) line.append(' ').append(word);
    System.out.println(line);
  }
}
