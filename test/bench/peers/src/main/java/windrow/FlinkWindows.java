package windrow;

import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessAllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Tumbling stats and a sliding top, with incremental aggregates. */
final class FlinkWindows {
  private static final class AddStats implements AggregateFunction<Event, double[], double[]> {
    public double[] createAccumulator() {
      return Stats.create();
    }

    public double[] add(Event event, double[] all) {
      return Stats.add(all, event);
    }

    public double[] merge(double[] a, double[] b) {
      return Stats.merge(a, b);
    }

    public double[] getResult(double[] all) {
      return all;
    }
  }

  private static final class StatsRow extends ProcessWindowFunction<double[], String, String, TimeWindow> {
    public void process(String key, Context context, Iterable<double[]> results, Collector<String> out) {
      out.collect(Stats.row(context.window().getEnd(), key, results.iterator().next()));
    }
  }

  static final class Count<T> implements AggregateFunction<T, Long, Long> {
    public Long createAccumulator() {
      return 0L;
    }

    public Long add(T event, Long count) {
      return count + 1;
    }

    public Long merge(Long a, Long b) {
      return a + b;
    }

    public Long getResult(Long count) {
      return count;
    }
  }

  private static final class Counted<K> extends ProcessWindowFunction<Long, Event, K, TimeWindow> {
    public void process(K key, Context context, Iterable<Long> counts, Collector<Event> out) {
      out.collect(Event.of(key.toString(), counts.iterator().next(), context.window().getEnd()));
    }
  }

  private static final class Top implements AggregateFunction<Event, List<Event>, List<Event>> {
    private static final Comparator<Event> ORDER = Comparator.<Event>comparingDouble(e -> -e.value).thenComparing(e -> e.key);
    private final int size;

    Top(int size) {
      this.size = size;
    }

    public List<Event> createAccumulator() {
      return new ArrayList<>();
    }

    public List<Event> add(Event next, List<Event> top) {
      if (top.size() == size && ORDER.compare(next, top.get(size - 1)) > 0) return top;
      top.add(Event.of(next.key, next.value, next.time));
      top.sort(ORDER);
      if (top.size() > size) top.remove(size);
      return top;
    }

    public List<Event> merge(List<Event> a, List<Event> b) {
      for (Event each : b) add(each, a);
      return a;
    }

    public List<Event> getResult(List<Event> top) {
      return top;
    }
  }

  private static final class TopRow extends ProcessAllWindowFunction<List<Event>, String, TimeWindow> {
    public void process(Context context, Iterable<List<Event>> tops, Collector<String> out) {
      StringBuilder row = new StringBuilder().append(context.window().getEnd());
      for (Event each : tops.iterator().next()) row.append(' ').append(each.key).append(' ').append((long) each.value);
      out.collect(row.toString());
    }
  }

  static DataStream<String> stats(DataStream<Event> events) {
    return events.keyBy(event -> event.key)
        .window(TumblingEventTimeWindows.of(Duration.ofMinutes(5)))
        .aggregate(new AddStats(), new StatsRow());
  }

  static <T, K> DataStream<String> top(int size, KeyedStream<T, K> events, Duration window, Duration slide) {
    return events.window(SlidingEventTimeWindows.of(window, slide))
        .aggregate(new Count<T>(), new Counted<K>())
        .windowAll(TumblingEventTimeWindows.of(slide))
        .aggregate(new Top(size), new TopRow());
  }
}
