package windrow;

import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.time.Duration;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Nexmark's events, with only the fields that the queries read, and its q8 and q11. */
public final class FlinkNexmark {
  public static final class Bid {
    private static final ObjectReader JSON = Event.readerOf(Bid.class);

    public long auction;
    public long bidder;
    public long dateTime;

    static Bid of(String line) throws IOException {
      return JSON.readValue(line);
    }
  }

  /** A person has a name, and an auction a seller. One that has both stands for a person who has sold. */
  public static final class PersonOrAuction {
    private static final ObjectReader JSON = Event.readerOf(PersonOrAuction.class);

    public long id;
    public String name;
    public long seller;
    public long dateTime;

    static PersonOrAuction of(String line) throws IOException {
      return JSON.readValue(line);
    }

    PersonOrAuction and(PersonOrAuction other) {
      PersonOrAuction both = new PersonOrAuction();
      both.name = name != null ? name : other.name;
      both.seller = Math.max(seller, other.seller);
      return both;
    }
  }

  private static final class SellerRow extends ProcessWindowFunction<PersonOrAuction, String, Long, TimeWindow> {
    public void process(Long id, Context context, Iterable<PersonOrAuction> reduced, Collector<String> out) {
      PersonOrAuction both = reduced.iterator().next();
      if (both.name != null && both.seller != 0) out.collect(context.window().getEnd() + " " + id + " " + both.name);
    }
  }

  private static final class SessionRow extends ProcessWindowFunction<Long, String, Long, TimeWindow> {
    public void process(Long bidder, Context context, Iterable<Long> counts, Collector<String> out) {
      out.collect(context.window().getEnd() + " " + bidder + " " + context.window().getStart() + " " + counts.iterator().next());
    }
  }

  /** A window join would keep every auction until the window closes. This keeps one value for each person. */
  static DataStream<String> newSellers(DataStream<PersonOrAuction> events) {
    return events.keyBy(event -> event.name != null ? event.id : event.seller)
        .window(TumblingEventTimeWindows.of(Duration.ofSeconds(10)))
        .reduce(PersonOrAuction::and, new SellerRow());
  }

  static DataStream<String> userSessions(DataStream<Bid> bids) {
    return bids.keyBy(bid -> bid.bidder)
        .window(EventTimeSessionWindows.withGap(Duration.ofSeconds(10)))
        .aggregate(new FlinkWindows.Count<Bid>(), new SessionRow());
  }
}
