package windrow;

import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;

/** What every peer's run shares: lines in memory, CPU time from the first of them, and a digest of the rows. */
final class Runs {
  static final long OUT_OF_ORDER_MILLIS = 10_000;

  private static String[] lines;
  private static volatile long cpuAtFirstEvent;
  private static volatile long rows;
  private static volatile long digest;

  interface Job {
    void run(String name, int lineCount) throws Exception;
  }

  private static long cpuNanos() {
    return ProcessHandle.current().info().totalCpuDuration().orElseThrow().toNanos();
  }

  static String line(int index) {
    if (index == 0) cpuAtFirstEvent = cpuNanos();
    return lines[index];
  }

  static String note(String row) {
    rows++;
    digest += row.hashCode();
    return row;
  }

  /**
   * Prints the median run's figures as JSON. The arguments are a job's name, a file of lines, the numbers of warm-up
   * and measured runs, and the share of the lines that a warm-up reads.
   */
  static void measure(String[] args, Job job) throws Exception {
    lines = Files.readAllLines(Path.of(args[1])).toArray(String[]::new);
    int warmUpLines = (int) (lines.length * Double.parseDouble(args[4]));
    for (int run = 0; run < Integer.parseInt(args[2]); run++) job.run(args[0], warmUpLines);
    double[] seconds = new double[Integer.parseInt(args[3])];
    for (int run = 0; run < seconds.length; run++) {
      rows = 0;
      digest = 0;
      job.run(args[0], lines.length);
      seconds[run] = (cpuNanos() - cpuAtFirstEvent) / 1e9;
    }
    Arrays.sort(seconds);
    System.out.println("{\"cpuSeconds\":" + seconds[seconds.length / 2] + ",\"rows\":" + rows + ",\"digest\":" + digest + "}");
  }
}
