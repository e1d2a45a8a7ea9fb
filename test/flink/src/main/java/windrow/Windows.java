package windrow;

import java.time.Duration;
import java.util.LongSummaryStatistics;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.JsonNode;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import windrow.Case.Event;

/** One window, or two in a row. */
final class Windows {
  /** Gives each firing's sum, which Flink stamps. The last window prints its count, sum and maximum instead. */
  private static final class Sum extends ProcessWindowFunction<Event, Event, String, TimeWindow> {
    private final Case each;
    private final boolean isLast;

    Sum(Case each, boolean isLast) {
      this.each = each;
      this.isLast = isLast;
    }

    @Override
    public void process(String key, Context context, Iterable<Event> events, Collector<Event> out) {
      LongSummaryStatistics all = new LongSummaryStatistics();
      for (Event event : events) all.accept(event.value());
      TimeWindow window = context.window();
      if (isLast) each.print("row", key, window.getStart(), window.getEnd(), all.getCount(), all.getSum(), all.getMax());
      else out.collect(new Event(key, all.getSum(), 0, false));
    }
  }

  private static WindowAssigner<Object, TimeWindow> assigner(JsonNode shape) {
    if (shape.has("gap")) return EventTimeSessionWindows.withGap(Duration.ofMillis(shape.get("gap").asLong()));
    Duration size = Duration.ofMillis(shape.get("size").asLong());
    Duration slide = Duration.ofMillis(shape.get("slide").asLong());
    Duration offset = Duration.ofMillis(shape.get("offset").asLong());
    return size.equals(slide) ? TumblingEventTimeWindows.of(size, offset) : SlidingEventTimeWindows.of(size, slide, offset);
  }

  private static DataStream<Event> window(
      DataStream<Event> events, Case each, String name, Duration lateness, boolean isLast) {
    JsonNode shape = each.settings().get(name);
    String keys = shape.path("keys").asText();
    OutputTag<Event> late = new OutputTag<>("late") {};
    SingleOutputStreamOperator<Event> rows = events
        .keyBy(event -> switch (keys) {
          case "one" -> "all";
          case "parity" -> event.key() + event.value() % 2;
          case "merged" -> event.key().equals("c") ? "c" : "ab";
          default -> event.key();
        })
        .window(assigner(shape))
        .allowedLateness(lateness)
        .sideOutputLateData(late)
        .process(new Sum(each, isLast));
    rows.getSideOutput(late).map(event -> {
      each.print("late", event.key(), event.value(), event.time());
      return event;
    }).sinkTo(new DiscardingSink<>());
    return rows;
  }

  static void addOne(StreamExecutionEnvironment env, Case each) {
    window(Case.stream(env, each.events(), each.millis("outOfOrder")), each, "first", each.duration("lateness"), true);
  }

  static void addTwo(StreamExecutionEnvironment env, Case each) {
    // Before a further stage, Windrow's lateness is a delay, and a session waits 1 ms more for an event at its end.
    long delay = each.millis("outOfOrder") + each.millis("lateness") + (each.settings().get("first").has("gap") ? 1 : 0);
    addSecond(window(Case.stream(env, each.events(), delay), each, "first", Duration.ZERO, false), each);
  }

  static void addSecond(DataStream<Event> rows, Case each) {
    window(rows, each, "second", Duration.ZERO, true);
  }
}
