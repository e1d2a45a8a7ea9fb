package windrow;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Comparator;
import java.util.List;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.streaming.api.functions.windowing.ProcessAllWindowFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** The benchmark's workloads A and B in Flink. Arguments: A, B or SQL (which is B again), and a file of lines. */
public final class Peer {
  private static String[] lines;
  private static volatile long cpuAtFirstEvent;
  private static volatile long rows;
  private static volatile long digest;

  public static final class Event {
    public String key;
    public double value;
    public long time;
  }

  private static long cpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }

  private static Event event(String key, double value, long time) {
    Event event = new Event();
    event.key = key;
    event.value = value;
    event.time = time;
    return event;
  }

  private static Event parse(String line) {
    String[] fields = line.split(line.startsWith("tx ") ? " " : ",");
    return fields.length == 3
        ? event(fields[0], Double.parseDouble(fields[1]), Long.parseLong(fields[2]))
        : event(fields[2], Long.parseLong(fields[3]), Long.parseLong(fields[11]));
  }

  /** Count, sum, min and max. */
  private static final class Stats implements AggregateFunction<Event, double[], double[]> {
    public double[] createAccumulator() {
      return new double[] {0, 0, Double.POSITIVE_INFINITY, Double.NEGATIVE_INFINITY};
    }

    public double[] add(Event event, double[] a) {
      a[0]++;
      a[1] += event.value;
      a[2] = Math.min(a[2], event.value);
      a[3] = Math.max(a[3], event.value);
      return a;
    }

    public double[] merge(double[] a, double[] b) {
      return new double[] {a[0] + b[0], a[1] + b[1], Math.min(a[2], b[2]), Math.max(a[3], b[3])};
    }

    public double[] getResult(double[] a) {
      return a;
    }
  }

  private static final class StatsRow extends ProcessWindowFunction<double[], String, String, TimeWindow> {
    public void process(String key, Context context, Iterable<double[]> results, Collector<String> out) {
      double[] a = results.iterator().next();
      out.collect(context.window().getEnd() + " " + key + " " + (long) a[0] + " " + Math.round(a[1] * 100) + " "
          + Math.round(a[2] * 100) + " " + Math.round(a[3] * 100));
    }
  }

  private static final class Count implements AggregateFunction<Event, Long, Long> {
    public Long createAccumulator() {
      return 0L;
    }

    public Long add(Event event, Long count) {
      return count + 1;
    }

    public Long merge(Long a, Long b) {
      return a + b;
    }

    public Long getResult(Long count) {
      return count;
    }
  }

  private static final class Counted extends ProcessWindowFunction<Long, Event, String, TimeWindow> {
    public void process(String key, Context context, Iterable<Long> counts, Collector<Event> out) {
      out.collect(event(key, counts.iterator().next(), context.window().getEnd()));
    }
  }

  private static final class TopTen implements AggregateFunction<Event, List<Event>, List<Event>> {
    private static final Comparator<Event> ORDER = Comparator.<Event>comparingDouble(e -> -e.value).thenComparing(e -> e.key);

    public List<Event> createAccumulator() {
      return new ArrayList<>();
    }

    public List<Event> add(Event next, List<Event> top) {
      if (top.size() == 10 && ORDER.compare(next, top.get(9)) > 0) return top;
      top.add(event(next.key, next.value, next.time));
      top.sort(ORDER);
      if (top.size() > 10) top.remove(10);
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

  static String note(String row) {
    rows++;
    digest += row.hashCode();
    return row;
  }

  private static DataStream<String> windows(boolean isA, DataStream<Event> events) {
    var keyed = events.keyBy(event -> event.key);
    return isA
        ? keyed.window(TumblingEventTimeWindows.of(Duration.ofMinutes(5))).aggregate(new Stats(), new StatsRow())
        : keyed.window(SlidingEventTimeWindows.of(Duration.ofHours(1), Duration.ofSeconds(30)))
            .aggregate(new Count(), new Counted())
            .windowAll(TumblingEventTimeWindows.of(Duration.ofSeconds(30)))
            .aggregate(new TopTen(), new TopRow());
  }

  private static double run(String job, int count) throws Exception {
    rows = 0;
    digest = 0;
    StreamExecutionEnvironment env = Oracle.loopbackEnvironment();
    env.getConfig().enableObjectReuse();
    DataGeneratorSource<String> source = new DataGeneratorSource<>(index -> {
      if (index == 0) cpuAtFirstEvent = cpuNanos();
      return lines[index.intValue()];
    }, count, Types.STRING);
    DataStream<Event> events = env.fromSource(source, WatermarkStrategy.noWatermarks(), "lines")
        .map(Peer::parse)
        .assignTimestampsAndWatermarks(WatermarkStrategy.<Event>forBoundedOutOfOrderness(Duration.ofSeconds(10))
            .withTimestampAssigner((event, previous) -> event.time));
    if (job.equals("SQL")) SqlHop.addTo(events);
    else windows(job.equals("A"), events).map(Peer::note).sinkTo(new DiscardingSink<>());
    env.execute();
    SqlHop.takeRows();
    return (cpuNanos() - cpuAtFirstEvent) / 1e9;
  }

  public static void main(String[] args) throws Exception {
    String job = args[0];
    lines = Files.readAllLines(Path.of(args[1])).toArray(String[]::new);
    // On one core, A needs several runs before the compiler is done. A tenth of B is over a million updates of state.
    boolean isA = job.equals("A");
    for (int run = 0; run < (isA ? 4 : 2); run++) run(job, isA ? lines.length : lines.length / 10);
    double[] runs = new double[isA ? 3 : 1];
    for (int run = 0; run < runs.length; run++) runs[run] = run(job, lines.length);
    Arrays.sort(runs);
    double cpu = runs[runs.length / 2];
    System.out.println("{\"cpuSeconds\":" + cpu + ",\"rows\":" + rows + ",\"digest\":" + digest + "}");
  }
}
