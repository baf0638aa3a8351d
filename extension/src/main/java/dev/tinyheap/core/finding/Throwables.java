package dev.tinyheap.core.finding;

import java.util.ArrayList;
import java.util.List;

/** Looks into what a test threw, and passes it on as it is. */
public final class Throwables {
  private Throwables() {}

  @SuppressWarnings("unchecked")
  public static <T extends Throwable> RuntimeException rethrow(Throwable thrown) throws T {
    throw (T) thrown;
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
