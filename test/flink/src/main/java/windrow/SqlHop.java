package windrow;

import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneOffset;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;

/** Workload B in Flink SQL, whose hopping windows share slices. */
final class SqlHop {
  private static final String TOP_TEN = """
      SELECT window_end, place, address, uses FROM (
        SELECT *, ROW_NUMBER() OVER (PARTITION BY window_start, window_end ORDER BY uses DESC, address) AS place FROM (
          SELECT window_start, window_end, `key` AS address, COUNT(*) AS uses
          FROM TABLE(HOP(TABLE events, DESCRIPTOR(stamp), INTERVAL '30' SECOND, INTERVAL '1' HOUR))
          GROUP BY window_start, window_end, `key`))
      WHERE place <= 10""";

  /** By window's end and place. SQL gives a row for each place, where the other side gives one for the window. */
  private static final Map<Instant, Map<Long, String>> RANKINGS = new ConcurrentHashMap<>();

  static void addTo(DataStream<Peer.Event> events) {
    StreamTableEnvironment tables = StreamTableEnvironment.create(events.getExecutionEnvironment());
    tables.getConfig().setLocalTimeZone(ZoneOffset.UTC);
    // With one task, a local aggregate before the global one would only add work.
    tables.getConfig().set("table.optimizer.agg-phase-strategy", "ONE_PHASE");
    tables.createTemporaryView("events", events, Schema.newBuilder()
        .columnByMetadata("stamp", DataTypes.TIMESTAMP_LTZ(3), "rowtime")
        .watermark("stamp", "SOURCE_WATERMARK()")
        .build());
    tables.toDataStream(tables.sqlQuery(TOP_TEN)).map(row -> {
      Instant end = row.<LocalDateTime>getFieldAs(0).toInstant(ZoneOffset.UTC);
      RANKINGS.computeIfAbsent(end, absent -> new TreeMap<>()).put(row.getFieldAs(1), row.getField(2) + " " + row.getField(3));
      return 0;
    }).sinkTo(new DiscardingSink<>());
  }

  static void takeRows() {
    RANKINGS.forEach((end, places) -> Peer.note(end.toEpochMilli() + " " + String.join(" ", places.values())));
    RANKINGS.clear();
  }
}
