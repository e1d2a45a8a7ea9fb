package windrow;

import java.time.Duration;
import java.util.List;
import org.apache.flink.api.common.eventtime.SerializableTimestampAssigner;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.functions.MapFunction;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.datagen.source.DataGeneratorSource;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import windrow.FlinkNexmark.Bid;
import windrow.FlinkNexmark.PersonOrAuction;

/** The benchmark's workloads in Flink. {@link Runs#measure} gives the arguments. */
public final class FlinkPeer {
  private static final List<String> HOSTS =
      List.of("rest.bind-address", "rest.address", "jobmanager.bind-host", "taskmanager.bind-host", "taskmanager.host");

  private static <T> DataStream<T> timed(
      DataStream<String> lines, Class<T> type, MapFunction<String, T> parse, SerializableTimestampAssigner<T> time) {
    return lines.map(parse).returns(type).assignTimestampsAndWatermarks(
        WatermarkStrategy.<T>forBoundedOutOfOrderness(Duration.ofMillis(Runs.OUT_OF_ORDER_MILLIS)).withTimestampAssigner(time));
  }

  private static DataStream<Event> events(DataStream<String> lines, MapFunction<String, Event> parse) {
    return timed(lines, Event.class, parse, (event, previous) -> event.time);
  }

  private static DataStream<Bid> bids(DataStream<String> lines) {
    return timed(lines, Bid.class, Bid::of, (bid, previous) -> bid.dateTime);
  }

  private static DataStream<String> rowsOf(String job, DataStream<String> lines) {
    return switch (job) {
      case "A" -> FlinkWindows.stats(events(lines, Event::ofReading));
      case "J" -> FlinkWindows.stats(events(lines, Event::ofJson));
      case "B" -> FlinkWindows.top(
          10, events(lines, Event::ofTransaction).keyBy(event -> event.key), Duration.ofHours(1), Duration.ofSeconds(30));
      case "B in SQL" -> FlinkSql.topAddresses(events(lines, Event::ofTransaction));
      case "alarm" -> events(lines, Event::ofReading).keyBy(event -> event.key).process(new FlinkAlarm());
      case "q5" -> FlinkWindows.top(1, bids(lines).keyBy(bid -> bid.auction), Duration.ofSeconds(10), Duration.ofSeconds(2));
      case "q5 in SQL" -> FlinkSql.hotItems(bids(lines));
      case "q8" -> FlinkNexmark.newSellers(
          timed(lines, PersonOrAuction.class, PersonOrAuction::of, (event, previous) -> event.dateTime));
      case "q11" -> FlinkNexmark.userSessions(bids(lines));
      default -> throw new IllegalArgumentException("No such job: " + job);
    };
  }

  private static void run(String job, int count) throws Exception {
    Configuration config = new Configuration();
    for (String host : HOSTS) config.setString(host, "127.0.0.1");
    StreamExecutionEnvironment env = StreamExecutionEnvironment.createLocalEnvironment(1, config);
    env.getConfig().enableObjectReuse();
    DataGeneratorSource<String> source = new DataGeneratorSource<>(index -> Runs.line(index.intValue()), count, Types.STRING);
    rowsOf(job, env.fromSource(source, WatermarkStrategy.noWatermarks(), "lines")).map(Runs::note).sinkTo(new DiscardingSink<>());
    env.execute();
  }

  public static void main(String[] args) throws Exception {
    Runs.measure(args, FlinkPeer::run);
  }
}
