package windrow;

import static com.hazelcast.jet.aggregate.AggregateOperations.counting;
import static com.hazelcast.jet.aggregate.AggregateOperations.topN;
import static com.hazelcast.jet.pipeline.WindowDefinition.sliding;
import static com.hazelcast.jet.pipeline.WindowDefinition.tumbling;

import com.hazelcast.config.Config;
import com.hazelcast.config.NetworkConfig;
import com.hazelcast.core.Hazelcast;
import com.hazelcast.core.HazelcastInstance;
import com.hazelcast.function.ComparatorEx;
import com.hazelcast.function.FunctionEx;
import com.hazelcast.jet.Traverser;
import com.hazelcast.jet.aggregate.AggregateOperation;
import com.hazelcast.jet.core.AbstractProcessor;
import com.hazelcast.jet.core.ProcessorMetaSupplier;
import com.hazelcast.jet.datamodel.KeyedWindowResult;
import com.hazelcast.jet.pipeline.Pipeline;
import com.hazelcast.jet.pipeline.Sinks;
import com.hazelcast.jet.pipeline.Sources;
import com.hazelcast.jet.pipeline.StreamStage;
import com.hazelcast.jet.pipeline.StreamStageWithKey;

/** The benchmark's workloads A, B and J in an embedded Hazelcast Jet. {@link Runs#measure} gives the arguments. */
public final class JetPeer {
  /** A cooperative source. `SourceBuilder` would make a thread of its own, to contend for the one core. */
  private static final class Lines extends AbstractProcessor {
    private final Traverser<String> lines;
    private int next;

    Lines(int count) {
      lines = () -> next < count ? Runs.line(next++) : null;
    }

    @Override
    public boolean complete() {
      return emitFromTraverser(lines);
    }
  }

  /** By default a member listens on every interface, looks for others in the cloud, and reports its use. */
  private static Config loopbackConfig() {
    Config config = new Config()
        .setProperty("hazelcast.phone.home.enabled", "false")
        .setProperty("hazelcast.socket.bind.any", "false")
        .setProperty("hazelcast.logging.type", "none");
    NetworkConfig network = config.getNetworkConfig();
    network.getInterfaces().setEnabled(true).addInterface("127.0.0.1");
    network.getJoin().getAutoDetectionConfig().setEnabled(false);
    network.getJoin().getMulticastConfig().setEnabled(false);
    network.getJoin().getTcpIpConfig().setEnabled(false);
    config.getJetConfig().setEnabled(true).setCooperativeThreadCount(1);
    return config;
  }

  private static StreamStageWithKey<Event, String> keyed(Pipeline pipeline, int count, FunctionEx<String, Event> parse) {
    return pipeline.readFrom(Sources.<String>batchFromProcessor("lines", ProcessorMetaSupplier.of(1, () -> new Lines(count))))
        .map(parse)
        .addTimestamps(event -> event.time, Runs.OUT_OF_ORDER_MILLIS)
        .groupingKey(event -> event.key);
  }

  private static StreamStage<String> stats(StreamStageWithKey<Event, String> events) {
    return events.window(tumbling(300_000))
        .aggregate(AggregateOperation.withCreate(Stats::create)
            .<Event>andAccumulate(Stats::add)
            .andCombine(Stats::merge)
            .andExportFinish(double[]::clone))
        .map(result -> Stats.row(result.end(), result.key(), result.result()));
  }

  /** `counting` can deduct, so each slide costs one frame in and one out. */
  private static StreamStage<String> topTen(StreamStageWithKey<Event, String> events) {
    ComparatorEx<KeyedWindowResult<String, Long>> byRank = (a, b) -> {
      int order = Long.compare(a.result(), b.result());
      return order != 0 ? order : b.key().compareTo(a.key());
    };
    return events.window(sliding(3_600_000, 30_000))
        .aggregate(counting())
        .window(tumbling(30_000))
        .aggregate(topN(10, byRank))
        .map(top -> {
          StringBuilder row = new StringBuilder().append(top.result().get(0).end());
          for (var each : top.result()) row.append(' ').append(each.key()).append(' ').append(each.result());
          return row.toString();
        });
  }

  private static Pipeline pipelineOf(String job, int count) {
    Pipeline pipeline = Pipeline.create();
    StreamStage<String> rows = switch (job) {
      case "A" -> stats(keyed(pipeline, count, Event::ofReading));
      case "B" -> topTen(keyed(pipeline, count, Event::ofTransaction));
      case "J" -> stats(keyed(pipeline, count, Event::ofJson));
      default -> throw new IllegalArgumentException("No such job: " + job);
    };
    rows.map(Runs::note).writeTo(Sinks.noop());
    return pipeline;
  }

  public static void main(String[] args) throws Exception {
    HazelcastInstance member = Hazelcast.newHazelcastInstance(loopbackConfig());
    try {
      Runs.measure(args, (job, count) -> member.getJet().newJob(pipelineOf(job, count)).join());
    } finally {
      member.shutdown();
    }
  }
}
