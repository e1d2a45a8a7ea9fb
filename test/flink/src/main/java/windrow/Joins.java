package windrow;

import java.time.Duration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.co.ProcessJoinFunction;
import org.apache.flink.util.Collector;
import windrow.Case.Event;

/** An interval join, perhaps with a window after it. */
final class Joins {
  private static final class Pair extends ProcessJoinFunction<Event, Event, Event> {
    private final Case each;

    Pair(Case each) {
      this.each = each;
    }

    @Override
    public void processElement(Event left, Event right, Context context, Collector<Event> out) {
      if (each.settings().has("second")) out.collect(new Event(left.key(), left.value() * right.value(), 0, false));
      else each.print("row", left.key(), context.getTimestamp(), context.getTimestamp(), left.value(), right.value());
    }
  }

  private static KeyedStream<Event, String> side(StreamExecutionEnvironment env, Case each, boolean isRight) {
    var events = each.events().stream().filter(event -> event.isRight() == isRight).toList();
    return Case.stream(env, events, each.millis("outOfOrder")).keyBy(Event::key);
  }

  static void add(StreamExecutionEnvironment env, Case each) {
    Duration within = each.duration("within");
    DataStream<Event> pairs =
        side(env, each, false).intervalJoin(side(env, each, true)).between(within.negated(), within).process(new Pair(each));
    if (each.settings().has("second")) Windows.addSecond(pairs, each);
  }
}
