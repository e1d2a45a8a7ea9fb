package windrow;

import java.io.IOException;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.apache.flink.api.common.functions.OpenContext;
import org.apache.flink.api.common.state.ValueState;
import org.apache.flink.api.common.state.ValueStateDescriptor;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.KeyedProcessFunction;
import org.apache.flink.util.Collector;
import windrow.Case.Event;

/** Keyed process functions over sorted input. Flink's own timer service decides when each timer fires. */
final class Timers {
  /** One number of state and one timer for each key. */
  private abstract static class OneTimer extends KeyedProcessFunction<String, Event, Event> {
    final Case each;
    transient ValueState<Long> state;
    transient ValueState<Long> timer;

    OneTimer(Case each) {
      this.each = each;
    }

    @Override
    public void open(OpenContext context) {
      state = getRuntimeContext().getState(new ValueStateDescriptor<>("state", Types.LONG));
      timer = getRuntimeContext().getState(new ValueStateDescriptor<>("timer", Types.LONG));
    }

    void setTimer(Context context, Long time) throws IOException {
      if (timer.value() != null) context.timerService().deleteEventTimeTimer(timer.value());
      if (time != null) context.timerService().registerEventTimeTimer(time);
      timer.update(time);
    }

    void emit(Context context, String text) {
      each.print("row", context.getCurrentKey(), context.timestamp(), context.timestamp(), text);
    }
  }

  /** The twin of `scripted` in `pipelines.ts`. */
  private static final class Scripted extends OneTimer {
    private static final long[] DELAYS = {0, 1, 100, 300, 800};

    Scripted(Case each) {
      super(each);
    }

    @Override
    public void processElement(Event event, Context context, Collector<Event> out) throws IOException {
      long digest = ((state.value() == null ? 0 : state.value()) * 31 + event.value()) % 1_000_003;
      long delay = DELAYS[(int) (event.value() % 5)];
      state.update(digest);
      switch ((int) (event.value() % 8)) {
        case 0, 1, 2 -> setTimer(context, event.time() + delay);
        case 3 -> setTimer(context, null);
        case 4 -> {
          emit(context, "forgotten:" + digest);
          setTimer(context, null);
          state.clear();
        }
        case 5 -> {
          emit(context, "value:" + digest);
          emit(context, "again:" + event.value());
        }
        default -> {}
      }
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Event> out) throws IOException {
      long digest = state.value();
      emit(context, "timer:" + digest);
      state.update(digest % 3 == 0 ? null : digest / 3);
      setTimer(context, digest % 3 == 1 ? time + 100 : null);
    }
  }

  /** The state is the time of the first of a run of high values. The alarm is raised once its timer has gone. */
  private static final class Alarm extends OneTimer {
    Alarm(Case each) {
      super(each);
    }

    @Override
    public void processElement(Event event, Context context, Collector<Event> out) throws IOException {
      if (event.value() <= each.settings().get("above").asLong()) {
        if (state.value() != null && timer.value() == null) emit(context, "cleared");
        state.clear();
        setTimer(context, null);
      } else if (state.value() == null) {
        state.update(event.time());
        setTimer(context, event.time() + each.millis("duration"));
      }
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Event> out) {
      emit(context, "raised");
      timer.clear();
    }
  }

  /** The state is the time of the last value. No timer is deleted: one that a later value has outdated does nothing. */
  private static final class Silence extends OneTimer {
    Silence(Case each) {
      super(each);
    }

    @Override
    public void processElement(Event event, Context context, Collector<Event> out) throws IOException {
      if (state.value() != null && event.time() - state.value() > each.millis("duration")) emit(context, "cleared");
      state.update(event.time());
      context.timerService().registerEventTimeTimer(event.time() + each.millis("duration"));
    }

    @Override
    public void onTimer(long time, OnTimerContext context, Collector<Event> out) throws IOException {
      if (time == state.value() + each.millis("duration")) emit(context, "raised");
    }
  }

  static void add(StreamExecutionEnvironment env, Case each) {
    // A watermark follows its event, which would thus overtake earlier timers. So one with no key goes ahead of each.
    List<Event> sorted = new ArrayList<>();
    for (Event event : each.events().stream().sorted(Comparator.comparingLong(Event::time)).toList()) {
      sorted.add(new Event("", 0, event.time(), false));
      sorted.add(event);
    }
    OneTimer logic = switch (each.kind()) {
      case "alarm" -> new Alarm(each);
      case "silence" -> new Silence(each);
      default -> new Scripted(each);
    };
    Case.stream(env, sorted, 0).filter(event -> !event.key().isEmpty()).keyBy(Event::key).process(logic);
  }
}
