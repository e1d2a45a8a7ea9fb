package windrow;

import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Arrays;
import java.util.List;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.streaming.api.datastream.SingleOutputStreamOperator;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;

/**
 * Runs cases through Flink. A line of the input file is a case: `size slide offset gap outOfOrder lateness`, then its
 * events as `key,value,time`. It prints `CASE row key start end count sum` for each firing, and `CASE late event`.
 */
public final class Oracle {
  private static final int CASES_A_JOB = 20;

  /** Flink's bounded out-of-orderness, but after every event and not on a timer, so that runs are repeatable. */
  private static final class AfterEachEvent implements WatermarkGenerator<String> {
    private final long outOfOrder;

    AfterEachEvent(long outOfOrder) {
      this.outOfOrder = outOfOrder;
    }

    @Override
    public void onEvent(String event, long time, WatermarkOutput output) {
      output.emitWatermark(new Watermark(time - outOfOrder - 1));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }

  private static final class CountAndSum extends ProcessWindowFunction<String, String, String, TimeWindow> {
    @Override
    public void process(String key, Context context, Iterable<String> events, Collector<String> out) {
      long count = 0;
      long sum = 0;
      for (String event : events) {
        count++;
        sum += Long.parseLong(event.split(",")[1]);
      }
      out.collect(key + " " + context.window().getStart() + " " + context.window().getEnd() + " " + count + " " + sum);
    }
  }

  private static WindowAssigner<Object, TimeWindow> windows(Duration size, Duration slide, Duration offset, Duration gap) {
    if (!gap.isZero()) return EventTimeSessionWindows.withGap(gap);
    return size.equals(slide) ? TumblingEventTimeWindows.of(size, offset) : SlidingEventTimeWindows.of(size, slide, offset);
  }

  private static void addCase(StreamExecutionEnvironment env, int number, String line) {
    List<String> words = List.of(line.split(" "));
    Duration[] settings = words.stream().limit(6).map(Long::parseLong).map(Duration::ofMillis).toArray(Duration[]::new);
    long outOfOrder = settings[4].toMillis();
    OutputTag<String> late = new OutputTag<>("late") {};
    SingleOutputStreamOperator<String> rows =
        env.fromData(words.stream().skip(6).toArray(String[]::new))
            .assignTimestampsAndWatermarks(
                WatermarkStrategy.<String>forGenerator(context -> new AfterEachEvent(outOfOrder))
                    .withTimestampAssigner((event, previous) -> Long.parseLong(event.split(",")[2])))
            .keyBy(event -> event.split(",")[0])
            .window(windows(settings[0], settings[1], settings[2], settings[3]))
            .allowedLateness(settings[5])
            .sideOutputLateData(late)
            .process(new CountAndSum());
    rows.map(row -> number + " row " + row).print();
    rows.getSideOutput(late).map(event -> number + " late " + event).print();
  }

  static StreamExecutionEnvironment loopbackEnvironment() {
    Configuration config = new Configuration();
    for (String host : Arrays.asList("rest.bind-address", "rest.address", "jobmanager.bind-host", "taskmanager.bind-host", "taskmanager.host")) {
      config.setString(host, "127.0.0.1");
    }
    return StreamExecutionEnvironment.createLocalEnvironment(1, config);
  }

  public static void main(String[] args) throws Exception {
    List<String> cases = Files.readAllLines(Path.of(args[0]));
    for (int first = 0; first < cases.size(); first += CASES_A_JOB) {
      StreamExecutionEnvironment env = loopbackEnvironment();
      for (int n = first; n < Math.min(cases.size(), first + CASES_A_JOB); n++) addCase(env, n, cases.get(n));
      env.execute();
    }
  }
}
