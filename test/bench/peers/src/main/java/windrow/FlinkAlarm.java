package windrow;

import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.streaming.api.TimerService;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;

/**
 * An alarm for readings above 28 for 3 s. Like Windrow's, it is right for readings that come out of order, so they wait
 * for the watermark. A timer takes all that the watermark has passed, which is far cheaper than a timer for each.
 */
public final class FlinkAlarm extends KeyedProcessFunction<String, Event, String> {
  private static final long NEVER = Long.MAX_VALUE;

  public static final class Device {
    /** In order of time. */
    public List<Event> waiting = new ArrayList<>();
    public long raiseAt = NEVER;
    public long timer = NEVER;
    public boolean isRaised;
  }

  private transient ValueState<Device> state;

  @Override
  public void open(OpenContext context) {
    state = getRuntimeContext().getState(new ValueStateDescriptor<>("device", Device.class));
  }

  @Override
  public void processElement(Event reading, Context context, Collector<String> out) throws IOException {
    if (reading.time <= context.timerService().currentWatermark()) return;
    Device device = state.value();
    if (device == null) device = new Device();
    int place = device.waiting.size();
    while (place > 0 && device.waiting.get(place - 1).time > reading.time) place--;
    device.waiting.add(place, Event.of(null, reading.value, reading.time));
    wakeBy(device, reading.time, context.timerService());
    state.update(device);
  }

  @Override
  public void onTimer(long time, OnTimerContext context, Collector<String> out) throws IOException {
    Device device = state.value();
    String key = context.getCurrentKey();
    long watermark = context.timerService().currentWatermark();
    int taken = 0;
    for (Event reading : device.waiting) {
      if (reading.time > watermark) break;
      raiseIfDue(device, reading.time - 1, key, out);
      take(device, reading, key, out);
      taken++;
    }
    device.waiting.subList(0, taken).clear();
    raiseIfDue(device, watermark, key, out);
    device.timer = NEVER;
    wakeBy(device, Math.min(device.raiseAt, device.waiting.isEmpty() ? NEVER : device.waiting.get(0).time), context.timerService());
    state.update(device);
  }

  private static void wakeBy(Device device, long time, TimerService timers) {
    if (time >= device.timer) return;
    device.timer = time;
    timers.registerEventTimeTimer(time);
  }

  private static void raiseIfDue(Device device, long time, String key, Collector<String> out) {
    if (device.raiseAt == NEVER || device.raiseAt > time) return;
    out.collect(device.raiseAt + " " + key + " raised");
    device.isRaised = true;
    device.raiseAt = NEVER;
  }

  private static void take(Device device, Event reading, String key, Collector<String> out) {
    if (reading.value <= 28) {
      if (device.isRaised) out.collect(reading.time + " " + key + " cleared");
      device.isRaised = false;
      device.raiseAt = NEVER;
    } else if (!device.isRaised && device.raiseAt == NEVER) {
      device.raiseAt = reading.time + 3000;
    }
  }
}
