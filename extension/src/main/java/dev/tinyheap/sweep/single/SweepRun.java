package dev.tinyheap.sweep.single;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.blame.Crashes;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.core.test.Aborts;
import dev.tinyheap.core.test.CrashTrail;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.fault.Schedule;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.SweepMode;
import java.util.List;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** One run of a sweep: which allocation it fails, and whether the code took that well. */
public final class SweepRun {
  /**
   * Failures beyond those that the test's size explains, after which it is taken to be retrying.
   */
  private static final long RETRIES = 1000;

  /** The allocation to fail, from 1; 0 for the clean run. */
  final long number;

  final SweepMode mode;
  private final SweepPlan plan;
  private final SweepOptions options;
  private volatile @Nullable Faults faults;
  private volatile @Nullable WatchedTest test;
  private volatile boolean executed;
  private volatile boolean passed;
  private volatile boolean completed;

  SweepRun(SweepPlan plan, long number, SweepMode mode) {
    this.plan = plan;
    this.options = plan.options;
    this.number = number;
    this.mode = mode;
  }

  public String name() {
    if (number == 0) {
      return "clean run";
    }
    if (number == plan.cleanCount() + 1 && mode != SweepMode.PERSISTENT) {
      return "allocation " + number + " fails, if there is one";
    }
    return "allocation "
        + number
        + (mode == SweepMode.ONCE ? " fails" : " and all later ones fail");
  }

  public void arm(WatchedTest watched, CrashTrail trail) {
    Faults own = watched.watch.faults();
    Schedule filter = watched.settings.filter();
    own.follow(number == 0 ? filter : filter.window(number - 1, failureLimit()));
    trail.begin(watched.name.display() + replayHint().replace("\n\n", "\n"));
    if (number > 0) {
      own.onFirstFailure(trail::failing);
    } else if (options.distinctStacks) {
      own.listen(plan::saw);
    }
    faults = own;
    test = watched;
  }

  private long failureLimit() {
    return mode == SweepMode.ONCE ? 1 : RETRIES + 2 * Math.max(0, plan.cleanCount());
  }

  /** Runs the test's code, and throws only if its outcome is not an acceptable one. */
  public boolean judge(WatchScope.Code<?> code) throws Throwable {
    try {
      code.run();
    } catch (Throwable thrown) {
      if (!injected() || thrown instanceof AssertionError || Aborts.isAbort(thrown)) {
        throw thrown;
      }
      if (!isAcceptable(thrown)) {
        throw new HeapFailure(
                "When an allocation failed, the test threw " + thrown + "\n" + explain(thrown),
                thrown)
            .at(List.of(thrown.getStackTrace()));
      }
      return true;
    }
    judgeCompletion();
    return true;
  }

  private void judgeCompletion() {
    completed = true;
    boolean swallowed = injected();
    if (swallowed && options.mustPropagate) {
      throw new HeapFailure(
          "The test completed although an allocation failed: the failure was swallowed, which mustPropagate forbids.");
    }
    if (number == 0 && allocations() == 0) {
      throw new HeapFailure(
          "TinyHeap: there was nothing to sweep, because the test method made no off-heap allocation that counts."
              + " Allocations do not count in fixtures or class initializers, on threads that are not watched, or if ignore, failMinSize or failUnder leaves them out.");
    }
    if (number > 0 && !swallowed && options.replays()) {
      throw new HeapFailure(
          "TinyHeap: only = "
              + number
              + ", but the test made "
              + Text.count(allocations(), "allocation")
              + ".");
    }
    if (!swallowed && number > 0 && number <= plan.cleanCount()) {
      List<String> unwatched = requireNonNull(test).watch.omissions().threads();
      if (!unwatched.isEmpty()) {
        throw new HeapFailure(
            "TinyHeap: allocation "
                + number
                + " could not be failed, because allocations of the clean run have moved to a thread that this run does not watch: "
                + Text.quote(unwatched.get(0))
                + ".");
      }
      throw requireNonNull(test).settings.abort().apply(variation());
    }
  }

  private boolean isAcceptable(Throwable thrown) {
    for (Throwable cause : Throwables.causesOf(thrown)) {
      if (Faults.isInjected(cause)
          || (cause instanceof OutOfMemoryError && (failedExternally() || quotesInjected(cause)))) {
        return true;
      }
    }
    return options.expect.stream().anyMatch(type -> type.isInstance(thrown));
  }

  /** Code may pass the failure on in an error of its own, which has only the message. */
  private static boolean quotesInjected(Throwable error) {
    return String.valueOf(error.getMessage()).contains(Faults.INJECTED);
  }

  /** No code is meant to crash, so only other exceptions get the advice to expect them. */
  private String explain(Throwable thrown) {
    return Throwables.causesOf(thrown).stream()
        .filter(Crashes::isCrash)
        .findFirst()
        .map(crash -> Crashes.blame(crash, requireNonNull(test).name.roles()))
        .orElse(
            "That is not the injected error, nor caused by it. If the code is meant to throw it, add expect = "
                + thrown.getClass().getSimpleName()
                + ".class.");
  }

  /** Such a failure may reach the code as NULL, so an error of its own is the way to pass it on. */
  private boolean failedExternally() {
    return requireNonNull(faults).injected().stream()
        .anyMatch(request -> request.info().kind().backing() == AllocationKind.Backing.EXTERNAL);
  }

  /** Returns what the user should know about this run even though it may have passed. */
  Optional<String> notice() {
    long clean = plan.cleanCount();
    if (mode == SweepMode.PERSISTENT && faults != null && faults.failed() == failureLimit()) {
      return Optional.of(
          "the code kept asking after "
              + Text.count(failureLimit(), "failure")
              + ", so allocations were let through again. With no memory left it might never stop.");
    }
    boolean fewer = number > 0 && number <= clean && !injected() && completed;
    boolean more =
        number == clean + 1
            && clean > 0
            && injected()
            && (mode == options.mode || mode == SweepMode.ONCE);
    return fewer || more ? Optional.of(variation()) : Optional.empty();
  }

  private String variation() {
    return "The number of allocations varies between runs: the clean run made "
        + plan.cleanCount()
        + ", but this one made "
        + (injected()
            ? "more."
            : allocations() + ", so allocation " + number + " could not be failed.")
        + " Reset caches and other shared state between runs, or ignore them.";
  }

  String replayHint() {
    return number == 0
        ? "\n\nThis is the clean run, with no failure injected, so the sweep stops here."
        : "\n\nTo replay just this run: only = " + number + ", mode = SweepMode." + mode;
  }

  public void ended(boolean successfully) {
    passed = successfully;
    test = null;
    executed = true;
  }

  public boolean wasExecuted() {
    return executed;
  }

  boolean passed() {
    return passed;
  }

  boolean swallowed() {
    return completed && injected();
  }

  boolean injected() {
    return faults != null && faults.failed() > 0;
  }

  long allocations() {
    return faults == null ? 0 : faults.seen();
  }
}
