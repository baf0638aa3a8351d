package dev.tinyheap.junit.test;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.finding.Findings;
import dev.tinyheap.junit.finding.HeapFailure;
import dev.tinyheap.junit.finding.LeakGroup;
import dev.tinyheap.junit.finding.TextReport;
import java.lang.reflect.Method;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import org.jspecify.annotations.Nullable;
import org.opentest4j.TestAbortedException;

/** One watched stretch with a verdict at its end: a test, a sweep's run, or a class. */
public final class WatchedTest {
  private static final long WAIT_MILLIS = 200;
  private static final long WAIT_FOR_OWN_THREADS_MILLIS = 1000;

  /** Is told the findings while the heap can still be looked at. */
  public interface Reporter {
    /** Returns what a failure message should end with. */
    String report(Findings findings, InspectableHeap heap);
  }

  public final Settings settings;
  public final WatchScope watch;
  private final boolean checksLeaks;

  private WatchedTest(Settings settings, WatchScope watch, boolean checksLeaks) {
    this.settings = settings;
    this.watch = watch;
    this.checksLeaks = checksLeaks;
    watch.attach(settings);
  }

  /** Opens a heap, for which the threads of {@code enclosing} work meanwhile. */
  public static WatchedTest open(Settings settings, @Nullable WatchScope enclosing) {
    WatchScope watch;
    try {
      Agent.install();
      watch =
          enclosing == null
              ? WatchScope.open(settings.heap(), settings.rules(), settings.newFaults())
              : enclosing.openWithin(settings.heap(), settings.rules(), settings.newFaults());
    } catch (IllegalStateException cannotWatch) {
      throw new HeapFailure(cannotWatch.getMessage(), cannotWatch.getCause());
    } catch (IllegalArgumentException e) {
      throw Settings.invalid(e);
    }
    if (settings.annotation().trace()) {
      watch.heap().startTrace();
    }
    return new WatchedTest(settings, watch, true);
  }

  /** Starts a test on this one's heap. Under a class's heap, leaks wait for the class's end. */
  WatchedTest share(Settings own) {
    return new WatchedTest(
        own, watch.child(own.rules(), own.newFaults()), own.annotation().scope() == Scope.TEST);
  }

  /** Runs set-up or clean-up code, in which no failure is injected. */
  <T extends @Nullable Object> T fixture(WatchScope.Code<T> code) throws Throwable {
    return call(watch, null, code);
  }

  <T extends @Nullable Object> T body(@Nullable Method method, WatchScope.Code<T> code)
      throws Throwable {
    WatchScope armed = watch.armedChild();
    try {
      return call(armed, method, code);
    } finally {
      armed.end();
    }
  }

  private <T extends @Nullable Object> T call(
      WatchScope under, @Nullable Method method, WatchScope.Code<T> code) throws Throwable {

    try {
      return under.call(method, code);
    } catch (OutOfMemoryError e) {
      // JUnit would take this for the end of the JVM, and stop the whole run.
      throw new HeapFailure("An OutOfMemoryError escaped from the test: " + e.getMessage(), e)
          .at(List.of(e.getStackTrace()));
    }
  }

  /**
   * Checks the heap and ends the watch.
   *
   * @param own how the test itself failed, if it did
   * @return what to throw, or to attach to the test's own failure
   */
  @Nullable HeapFailure finish(String name, @Nullable Throwable own, Reporter reporter) {
    try {
      Findings findings = examine(name, own);
      String ending = reporter.report(findings, watch.heap());
      if (own instanceof HeapFailure failure) {
        failure.append(ending);
      } else if (own instanceof DiagnosedError error) {
        error.append(ending);
      }
      if (findings.isClean() && !findings.explainsFailure()) {
        if (findings.failed()
            && !ending.isEmpty()
            && !(own instanceof HeapFailure || own instanceof DiagnosedError)) {
          System.err.println("TinyHeap: " + name + " failed with a clean heap." + ending);
        }
        return null;
      }
      return new HeapFailure(TextReport.of(findings) + ending).at(findings.mainStack());
    } finally {
      if (checksLeaks) {
        watch.settle();
      }
      watch.end();
    }
  }

  /** Runs a test that has no fixtures, and returns its failure or its abortion, if any. */
  public @Nullable Throwable runAlone(String name, WatchScope.Code<?> test, Reporter reporter) {
    Throwable own = null;
    try {
      body(null, test);
    } catch (Throwable thrown) {
      own = thrown;
    }
    HeapFailure found = finish(name, own, reporter);
    if (own == null || found == null || own instanceof TestAbortedException) {
      return found != null ? found : own;
    }
    own.addSuppressed(found);
    return own;
  }

  private Findings examine(String name, @Nullable Throwable own) {
    boolean aborted = own instanceof TestAbortedException;
    List<Leak> leaks =
        checksLeaks && !aborted && settings.annotation().leaks() != Leaks.IGNORE
            ? awaitLeaks()
            : List.of();

    Faults faults = watch.faults();
    return new Findings(
        name,
        aborted ? null : own,
        LeakGroup.of(leaks),
        watch.takeErrors().stream().distinct().toList(),
        faults.injected(),
        faults.failed(),
        faults.seed(),
        watch.unwatchedThreads(),
        settings.rules().has(WatchRules.Option.POOLS) ? Agent.adapterProblems() : List.of(),
        watch.blindSpots());
  }

  /** Gives other threads a moment to free what is left. */
  private List<Leak> awaitLeaks() {
    long start = System.nanoTime();
    long frees = watch.frees();
    List<Leak> leaks = watch.leaks();
    boolean interrupted = Thread.interrupted();
    while (leaks.stream().anyMatch(leak -> !leak.collected())
        && TimeUnit.NANOSECONDS.toMillis(System.nanoTime() - start) < waitMillis()) {
      LockSupport.parkNanos(1_000_000);
      interrupted |= Thread.interrupted();
      long now = watch.frees();
      if (now != frees) {
        frees = now;
        leaks = watch.leaks();
      }
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    // The last thread may have freed and ended between the two checks of the loop.
    return leaks.isEmpty() ? leaks : watch.leaks();
  }

  private long waitMillis() {
    long given = settings.annotation().leakWaitMillis();
    return given != HeapConfig.UNSET
        ? given
        : !watch.liveThreads().isEmpty() ? WAIT_FOR_OWN_THREADS_MILLIS : WAIT_MILLIS;
  }
}
