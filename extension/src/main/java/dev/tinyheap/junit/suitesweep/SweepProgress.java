package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.junit.suite.Parameters;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** What a JVM's sweep has done so far. A build may hand that JVM its classes one by one. */
final class SweepProgress {
  private static final String BUDGET = "tinyheap.sweep.budgetSeconds";

  /** What failed runs leave behind is never given back, since something may still use it. */
  private static final long MAX_LEFT_BYTES = 2L << 30;

  /**
   * One thing to try.
   *
   * @param frames a call stack within the library
   * @param laterTurn whether it fails on coming round again within one call of the test's
   */
  record Path(List<StackTraceElement> frames, boolean laterTurn) {}

  final Set<Path> tried = new HashSet<>();

  /** For each stack, how many tests have come to it twice, but never within one call. */
  final Map<List<StackTraceElement>, Integer> loopsOfTests = new HashMap<>();

  /** The keys of the findings, each with the name of its test. */
  final Map<String, String> reported = new HashMap<>();

  long leftBytes;
  long spentNanos;
  private final long budgetNanos;

  SweepProgress(Parameters parameters) {
    String seconds = parameters.text(BUDGET).orElse(null);
    if (seconds != null && !seconds.matches("[0-9]{1,9}")) {
      throw Parameters.refuse(BUDGET, "a whole number of seconds", seconds);
    }
    budgetNanos =
        seconds == null ? Long.MAX_VALUE : TimeUnit.SECONDS.toNanos(Long.parseLong(seconds));
  }

  /** Says why the sweep must end, after so much more time, or returns null. */
  @Nullable String reasonToStop(long nanos) {
    if (spentNanos + nanos >= budgetNanos) {
      return "the sweep's time was up. To try them, raise " + BUDGET + ".";
    }
    return leftBytes > MAX_LEFT_BYTES
        ? "its runs had left 2 GiB unfreed. Sweep fewer classes at a time."
        : null;
  }
}
