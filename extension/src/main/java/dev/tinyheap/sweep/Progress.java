package dev.tinyheap.sweep;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.plan.Candidate;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.TimeUnit;

/** Estimates how long a batch will still take, from what its finished tests have cost. */
final class Progress {
  /** What a run costs beyond its test. */
  private static final long RUN_NANOS = TimeUnit.MILLISECONDS.toNanos(10);

  /** By test: its time, for its survey and for each path that no test before it takes. */
  private final Map<String, Double> open = new HashMap<>();

  private final int tests;
  private double done;

  Progress(List<Candidate> inOrder) {
    Set<FailurePath> seen = new HashSet<>();
    for (Candidate test : inOrder) {
      int before = seen.size();
      seen.addAll(test.paths().keySet());
      open.put(test.id(), (1.0 + seen.size() - before) * (test.nanos() + RUN_NANOS));
    }
    tests = inOrder.size();
  }

  /** Counts one of a test's targets, of which so many are left. */
  synchronized void judged(Candidate test, int targetsLeft) {
    double part = open.getOrDefault(test.id(), 0.0) / (targetsLeft + 1);
    done += part;
    open.computeIfPresent(test.id(), (id, cost) -> cost - part);
  }

  synchronized void finished(Candidate test) {
    done += requireNonNullElse(open.remove(test.id()), 0.0);
  }

  synchronized String describe(long elapsedNanos, long budgetLeftNanos) {
    double rest = open.values().stream().mapToDouble(cost -> cost).sum();
    long seconds =
        1
            + TimeUnit.NANOSECONDS.toSeconds(
                (long) Math.max(0, Math.min((double) budgetLeftNanos, elapsedNanos * rest / done)));
    return Text.number(tests - open.size())
        + " of "
        + Text.count(tests, "test")
        + " done, "
        + (done == 0
            ? "the time left is not known yet"
            : "about " + (seconds < 120 ? seconds + " s" : seconds / 60 + " min") + " left");
  }
}
