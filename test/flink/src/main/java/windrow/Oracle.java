package windrow;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.shaded.jackson2.com.fasterxml.jackson.databind.ObjectMapper;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;

/**
 * Runs cases through Flink. Each line of the input file is one, in JSON. It prints `CASE row key start end VALUE…` for
 * each row that Flink gives, and `CASE late key value time` for each late event.
 */
public final class Oracle {
  private static final int CASES_A_JOB = 80;

  static StreamExecutionEnvironment loopbackEnvironment() {
    return loopbackEnvironment(new Configuration());
  }

  private static StreamExecutionEnvironment loopbackEnvironment(Configuration config) {
    for (String host : Arrays.asList("rest.bind-address", "rest.address", "jobmanager.bind-host", "taskmanager.bind-host", "taskmanager.host")) {
      config.setString(host, "127.0.0.1");
    }
    return StreamExecutionEnvironment.createLocalEnvironment(1, config);
  }

  private static void add(StreamExecutionEnvironment env, Case each) {
    switch (each.kind()) {
      case "window" -> Windows.addOne(env, each);
      case "stages" -> Windows.addTwo(env, each);
      case "join" -> Joins.add(env, each);
      case "process", "alarm", "silence" -> Timers.add(env, each);
      default -> throw new IllegalArgumentException("No such kind of case: " + each.kind());
    }
  }

  public static void main(String[] args) throws Exception {
    ObjectMapper json = new ObjectMapper();
    List<Case> cases = new ArrayList<>();
    List<Case> inSql = new ArrayList<>();
    for (String line : Files.readAllLines(Path.of(args[0]))) {
      Case each = new Case(cases.size() + inSql.size(), json.readTree(line));
      (SqlJoins.KINDS.contains(each.kind()) ? inSql : cases).add(each);
    }
    for (int first = 0; first < cases.size(); first += CASES_A_JOB) {
      // Small buffers, so that there are enough for so many tasks.
      StreamExecutionEnvironment env = loopbackEnvironment(Configuration.fromMap(Map.of("taskmanager.memory.segment-size", "4kb")));
      for (Case each : cases.subList(first, Math.min(cases.size(), first + CASES_A_JOB))) add(env, each);
      env.execute();
    }
    SqlJoins.run(loopbackEnvironment(), inSql);
  }
}
