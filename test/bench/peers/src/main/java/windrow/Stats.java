package windrow;

/** Count, sum, min and max, in an array, which both peers keep with no serializer of its own. */
final class Stats {
  static double[] create() {
    return new double[] {0, 0, Double.POSITIVE_INFINITY, Double.NEGATIVE_INFINITY};
  }

  static double[] add(double[] all, Event event) {
    all[0]++;
    all[1] += event.value;
    all[2] = Math.min(all[2], event.value);
    all[3] = Math.max(all[3], event.value);
    return all;
  }

  static double[] merge(double[] all, double[] more) {
    all[0] += more[0];
    all[1] += more[1];
    all[2] = Math.min(all[2], more[2]);
    all[3] = Math.max(all[3], more[3]);
    return all;
  }

  static String row(long end, String key, double[] all) {
    return end + " " + key + " " + (long) all[0] + " " + Math.round(all[1] * 100) + " " + Math.round(all[2] * 100) + " "
        + Math.round(all[3] * 100);
  }
}
