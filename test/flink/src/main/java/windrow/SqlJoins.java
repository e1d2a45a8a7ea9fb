package windrow;

import java.util.ArrayList;
import java.util.List;
import java.util.Set;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.sink.v2.DiscardingSink;
import org.apache.flink.table.api.DataTypes;
import org.apache.flink.table.api.Schema;
import org.apache.flink.table.api.bridge.java.StreamTableEnvironment;
import windrow.Case.Event;

/** The joins that only Flink's SQL has. Planning is slow, so cases share their queries: a key begins with its case. */
final class SqlJoins {
  static final Set<String> KINDS = Set.of("left join", "enrich");

  private static final String TEMPORAL = """
      SELECT l.`key`, l.`time`, l.`value`, r.`value`
      FROM lefts l LEFT JOIN versions FOR SYSTEM_TIME AS OF l.stamp r ON l.`key` = r.`key`
      WHERE l.`key` LIKE 'enrich/%'""";

  /** SQL's rows have no time but the one that is selected. */
  private static final String OUTER = """
      SELECT l.`key`, COALESCE(GREATEST(l.`time`, r.`time`), l.`time` + %1$d), l.`value`, r.`value`
      FROM lefts l LEFT JOIN rights r ON l.`key` = r.`key`
        AND r.stamp BETWEEN l.stamp - INTERVAL '%2$s' SECOND AND l.stamp + INTERVAL '%2$s' SECOND
      WHERE l.`key` LIKE '%1$d/%%'""";

  /** The cases overlap in time, so the watermark stays behind them all until the end. */
  private static final long OUT_OF_ORDER = 3_600_000;

  private static DataStream<Event> side(StreamExecutionEnvironment env, List<Case> cases, boolean isRight) {
    List<Event> events = new ArrayList<>();
    for (Case each : cases) {
      String prefix = each.settings().path("within").asText("enrich") + "/" + each.number() + " row ";
      for (Event event : each.events()) {
        if (event.isRight() == isRight) events.add(new Event(prefix + event.key(), event.value(), event.time(), isRight));
      }
    }
    return Case.stream(env, events, OUT_OF_ORDER);
  }

  private static Schema.Builder timed() {
    return Schema.newBuilder()
        .column("key", DataTypes.STRING().notNull())
        .column("value", DataTypes.BIGINT())
        .column("time", DataTypes.BIGINT())
        .columnByMetadata("stamp", DataTypes.TIMESTAMP_LTZ(3), "rowtime")
        .watermark("stamp", "SOURCE_WATERMARK()");
  }

  static void run(StreamExecutionEnvironment env, List<Case> cases) throws Exception {
    StreamTableEnvironment tables = StreamTableEnvironment.create(env);
    DataStream<Event> rights = side(env, cases, true);
    tables.createTemporaryView("lefts", side(env, cases, false), timed().build());
    tables.createTemporaryView("rights", rights, timed().build());
    tables.createTemporaryView("versions", rights, timed().primaryKey("key").build());
    List<String> queries = new ArrayList<>(List.of(TEMPORAL));
    cases.stream().filter(each -> each.kind().equals("left join")).map(each -> each.millis("within")).distinct()
        .forEach(within -> queries.add(OUTER.formatted(within, within / 1000.0)));
    tables.toDataStream(tables.sqlQuery(String.join(" UNION ALL ", queries))).map(row -> {
      String start = row.<String>getFieldAs(0).split("/")[1];
      System.out.println(start + " " + row.getField(1) + " " + row.getField(1) + " " + row.getField(2) + " " + row.getField(3));
      return 0;
    }).sinkTo(new DiscardingSink<>());
    env.execute();
  }
}
