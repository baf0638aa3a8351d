package dev.tinyheap.core.finding;

import dev.tinyheap.heap.text.Text;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;

/** Looks into what a test threw, and passes it on as it is. */
public final class Throwables {
  private Throwables() {}

  @SuppressWarnings("unchecked")
  public static <T extends Throwable> RuntimeException rethrow(Throwable thrown) throws T {
    throw (T) thrown;
  }

  /** Words an error that no test is to blame for. */
  public static String asOurFault(Throwable error) {
    return "This is an error in TinyHeap itself, and not in your code: "
        + error
        + Text.stack(Stream.of(error.getStackTrace()).limit(8).toList());
  }

  /** Returns a throwable and its causes, even if they form a loop. */
  public static List<Throwable> causesOf(Throwable thrown) {
    List<Throwable> causes = new ArrayList<>();
    for (Throwable cause = thrown; cause != null && causes.size() < 100; cause = cause.getCause()) {
      causes.add(cause);
    }
    return causes;
  }
}
