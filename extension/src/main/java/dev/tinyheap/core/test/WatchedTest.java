package dev.tinyheap.core.test;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.Finding;
import dev.tinyheap.core.finding.Findings;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.LeakGroup;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.engine.InspectableHeap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Scope;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.List;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** One watched stretch with a verdict at its end: a test, a sweep's run, or a class. */
public final class WatchedTest {
  /** Is told the findings while the heap can still be looked at. */
  public interface Reporter {
    /**
     * Returns what a failure message should end with, and the name of the page, which may be "".
     */
    Ending report(Findings findings, InspectableHeap heap);
  }

  /** What a {@link Reporter} has to add. */
  public record Ending(String text, String page) {
    public static final Ending NONE = new Ending("", "");
  }

  public final Settings settings;
  public final WatchScope watch;
  public final TestName name;
  public final long startNanos = System.nanoTime();
  private volatile UnaryOperator<List<Leak>> unkept = leaks -> leaks;

  private final boolean checksLeaks;
  private final WatchScope.Moment start;
  private final long nativeStart;

  private WatchedTest(Settings settings, TestName name, WatchScope watch, boolean checksLeaks) {
    this.settings = settings;
    this.name = name;
    this.watch = watch;
    this.checksLeaks = checksLeaks;
    this.start = watch.now();
    this.nativeStart = watch.nativeActivity();
    watch.attach(settings);
  }

  /** Opens a heap, for which the threads of {@code enclosing} work meanwhile. */
  public static WatchedTest open(Settings settings, TestName name, @Nullable WatchScope enclosing) {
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
      throw Settings.invalid(e, settings.advice());
    }
    if (settings.annotation().trace()) {
      watch.heap().startTrace();
    }
    return new WatchedTest(settings, name, watch, true).announce();
  }

  /** Starts a test on this one's heap. Under a class's heap, leaks wait for the class's end. */
  public WatchedTest share(Settings own, TestName ownName, boolean ownLeaks) {
    Agent.install();
    return new WatchedTest(own, ownName, watch.child(own.rules(), own.newFaults()), ownLeaks)
        .announce();
  }

  /**
   * Lets a test that has no annotation leave blocks to its class's clean-up.
   *
   * @param shared the test's instance, if it lasts as long as its class
   */
  public void mayLeaveTo(KeptLeaks kept, @Nullable Object shared) {
    if (settings.advice() == Advice.PARAMETER && settings.annotation().scope() == Scope.TEST) {
      unkept = leaks -> kept.keepSome(leaks, this, shared);
    }
  }

  private WatchedTest announce() {
    settings.run().started(name);
    settings.observer().opened(this);
    return this;
  }

  /** Runs set-up or clean-up code, in which no failure is injected. */
  public <T extends @Nullable Object> T fixture(WatchScope.Code<T> code) throws Throwable {
    return call(watch, null, code);
  }

  public <T extends @Nullable Object> T body(@Nullable Method method, WatchScope.Code<T> code)
      throws Throwable {
    settings.observer().beginning(this);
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
    } catch (Throwable thrown) {
      throw excuse(thrown);
    }
  }

  /** Returns what a test threw, or an abortion if that is an error that is to fail nothing. */
  public Throwable excuse(Throwable thrown) {
    for (Throwable cause : Throwables.causesOf(thrown)) {
      if (cause instanceof DiagnosedError error
          && settings.run().judge.excuses(Finding.of(error, name), name)) {
        // It must fail nothing, but the test has not run to its end either.
        return settings
            .abort()
            .apply(
                "TinyHeap stopped this test at an error that is to fail nothing: "
                    + error.headline());
      }
    }
    return thrown;
  }

  /** Like {@link #body}, for a method that a hook cannot wrap. Returns what ends it. */
  public Runnable enterBody(@Nullable Method method) {
    settings.observer().beginning(this);
    WatchScope armed = watch.armedChild();
    Runnable leave = armed.enter(method);
    return () -> {
      leave.run();
      armed.end();
    };
  }

  public boolean hasAllocated() {
    WatchScope.Moment now = watch.now();
    return now.inHeap() != start.inHeap()
        || now.external() != start.external()
        || watch.faults().failed() > 0
        || watch.nativeActivity() != nativeStart;
  }

  /** Counts this as one of the run's tests. */
  public void count() {
    boolean allocated = hasAllocated();
    settings
        .run()
        .update(
            results -> {
              results.watchedTests++;
              results.allocatingTests += allocated ? 1 : 0;
            });
  }

  /**
   * Checks the heap and ends the watch.
   *
   * @param own how the test itself failed, if it did
   * @return what to throw, or to attach to the test's own failure
   */
  public @Nullable HeapFailure finish(@Nullable Throwable own, Reporter reporter) {
    try {
      if (settings.observer().ended(this, own)) {
        return null;
      }
      SuiteRun run = settings.run();
      if (checksLeaks && own == null) {
        WatchRules.countExcusedLeaks(watch, settings.annotation().leaks() == Leaks.IGNORE);
      }
      if (settings.annotation().external() == External.OFF) {
        run.countUnchecked(
            "test(s) excused by "
                + settings.advice().set("external", External.OFF)
                + " from checks of C blocks, mapped files, zlib streams, native handles and pooled heap buffers",
            1);
      }
      watch.omissions().takeCounts().forEach(run::countUnchecked);
      run.part(NativeSummary.class, NativeSummary::new).update(run);
      Judge.Judgement judgement = run.judge.enter(examine(own));
      Ending ending = reporter.report(judgement.findings(), watch.heap());
      if (!judgement.tallies().isEmpty()) {
        run.update(
            results ->
                judgement.tallies().forEach(tally -> tally.addTest(name.display(), ending.page)));
      }
      run.finished(name, own == null);
      return tell(judgement, ending.text);
    } finally {
      end();
    }
  }

  /** Ends the watch with no verdict. */
  public void end() {
    settings.run().finished(name, false);
    if (checksLeaks) {
      watch.settle();
    }
    watch.end();
    unkept = leaks -> leaks;
  }

  private @Nullable HeapFailure tell(Judge.Judgement judgement, String ending) {
    Findings findings = judgement.findings();
    Throwable own = findings.failure();
    String toldBy = judgement.toldBy();
    String repeat =
        toldBy == null ? null : TextReport.repeated(findings, toldBy) + ending.replace("\n\n", " ");
    if (own instanceof HeapFailure failure) {
      failure.append(ending);
    } else if (own instanceof DiagnosedError error) {
      if (repeat != null) {
        error.retell(repeat);
        error.setStackTrace(
            Arrays.copyOf(error.getStackTrace(), Math.min(1, error.getStackTrace().length)));
        return null;
      }
      error.append(ending);
    }
    if (findings.failsTest() || findings.explainsFailure()) {
      return repeat != null && own == null
          ? new HeapFailure(repeat)
          : new HeapFailure(TextReport.of(findings) + ending).at(findings.mainStack());
    }
    if (!findings.isClean() && toldBy == null) {
      System.err.println(
          "TinyHeap: warning in " + name.display() + "\n" + TextReport.of(findings) + ending);
    } else if (own != null
        && !ending.isEmpty()
        && !(own instanceof HeapFailure || own instanceof DiagnosedError)) {
      System.err.println("TinyHeap: " + name.display() + " failed with a clean heap." + ending);
    }
    return null;
  }

  /** Runs a test that has no fixtures, and returns its failure or its abortion, if any. */
  public @Nullable Throwable runAlone(WatchScope.Code<?> test, Reporter reporter) {
    Throwable own = null;
    try {
      body(null, test);
    } catch (Throwable thrown) {
      own = thrown;
    }
    return combine(own, finish(own, reporter));
  }

  public static @Nullable Throwable combine(@Nullable Throwable own, @Nullable HeapFailure found) {
    if (own == null || found == null || Aborts.isAbort(own)) {
      return found != null ? found : own;
    }
    own.addSuppressed(found);
    return own;
  }

  private Findings examine(@Nullable Throwable own) {
    boolean aborted = Aborts.isAbort(own);
    List<Leak> leaks =
        checksLeaks && !aborted && settings.annotation().leaks() != Leaks.IGNORE
            ? settings
                .run()
                .part(LateFrees.class, LateFrees::new)
                .await(watch, settings.annotation().leakWaitMillis(), name)
            : List.of();
    leaks = own == null && watch.faults().failed() == 0 ? unkept.apply(leaks) : leaks;
    return new Findings(
        name,
        aborted ? null : own,
        LeakGroup.of(leaks),
        watch.takeErrors().stream().distinct().toList(),
        Findings.Injections.of(watch.faults()),
        new Findings.Unseen(
            watch.omissions().threads(),
            settings.rules().has(WatchRules.Option.POOLS) ? Agent.adapterProblems() : List.of(),
            watch.omissions().blindSpots()),
        false);
  }
}
