package windrow;

import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.Map;
import java.util.TreeMap;
import org.apache.flink.api.common.functions.FlatMapFunction;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import org.apache.flink.types.Row;
import org.apache.flink.util.Collector;

/** The sliding tops in Flink SQL, whose hopping windows share slices. */
final class FlinkSql {
  private static final String TOP = """
      SELECT window_end, place, item, uses FROM (
        SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY uses DESC, item) AS place FROM (
          SELECT window_start, window_end, CAST(`%1$s` AS STRING) AS item, COUNT(*) AS uses
          FROM TABLE(HOP(TABLE events, DESCRIPTOR(stamp), %2$s))
          GROUP BY window_start, window_end, `%1$s`))
      WHERE place <= %3$d""";

  /** SQL gives a row for each place, where the other sides give one for the window. Every window fills its places. */
  private static final class Ranking implements FlatMapFunction<Row, String> {
    private final Map<Long, String> places = new TreeMap<>();
    private final int size;

    Ranking(int size) {
      this.size = size;
    }

    public void flatMap(Row row, Collector<String> out) {
      places.put(row.getFieldAs(1), row.getField(2) + " " + row.getField(3));
      if (places.size() < size) return;
      out.collect(row.<LocalDateTime>getFieldAs(0).toInstant(ZoneOffset.UTC).toEpochMilli() + " " + String.join(" ", places.values()));
      places.clear();
    }
  }

  private static DataStream<String> top(int size, DataStream<?> events, String key, String slideAndSize, String phases) {
    StreamTableEnvironment tables = StreamTableEnvironment.create(events.getExecutionEnvironment());
    tables.getConfig().setLocalTimeZone(ZoneOffset.UTC);
    tables.getConfig().set("table.optimizer.agg-phase-strategy", phases);
    tables.createTemporaryView("events", events, Schema.newBuilder()
        .columnByMetadata("stamp", DataTypes.TIMESTAMP_LTZ(3), "rowtime")
        .watermark("stamp", "SOURCE_WATERMARK()")
        .build());
    return tables.toDataStream(tables.sqlQuery(TOP.formatted(key, slideAndSize, size))).flatMap(new Ranking(size));
  }

  /** Few addresses repeat within a slice, so a local aggregate before the global one would only add work. */
  static DataStream<String> topAddresses(DataStream<Event> events) {
    return top(10, events, "key", "INTERVAL '30' SECOND, INTERVAL '1' HOUR", "ONE_PHASE");
  }

  /** Auctions do repeat, so a local aggregate spares most bids the exchange. */
  static DataStream<String> hotItems(DataStream<FlinkNexmark.Bid> bids) {
    return top(1, bids, "auction", "INTERVAL '2' SECOND, INTERVAL '10' SECOND", "TWO_PHASE");
  }
}
