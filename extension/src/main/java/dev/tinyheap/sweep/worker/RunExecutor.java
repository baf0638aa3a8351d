package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestRerunner;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.TinyHeap;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.holders.TraceHooks;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.StackSplitter;
import java.io.Serializable;
import java.lang.instrument.UnmodifiableClassException;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** Makes runs in this JVM, one at a time, each with a heap of its own around the whole test. */
public final class RunExecutor implements AutoCloseable {
  /**
   * What is the same for all runs.
   *
   * @param rerunner the class of the framework's {@link TestRerunner}
   * @param parameters the framework's
   * @param methods those that traced runs are likely to ask for
   * @param allocatingPlaces the folders and jars of the code on the stacks of allocations
   */
  public record Setup(
      String rerunner,
      Map<String, String> parameters,
      CodeRoles roles,
      List<Frame> methods,
      Set<ErrorKind> errors,
      Set<String> allocatingPlaces)
      implements Serializable {
    public Setup withOnly(ErrorKind error) {
      return new Setup(rerunner, parameters, roles, methods, Set.of(error), allocatingPlaces);
    }
  }

  private final TestRerunner rerunner;
  private final Map<String, String> parameters;
  private final StackSplitter testCode;
  private final Consumer<Injection> injecting;
  private final Map<Map<String, String>, Settings> settings = new HashMap<>();
  private @Nullable CleanRun ownSurvey;
  private volatile @Nullable Supervised current;
  private boolean hasRun;
  private final List<Frame> likelyTraced;

  private static final class Supervised {
    final ObservedRun run;
    final Watchdog watchdog;
    volatile @Nullable Ending ending;

    Supervised(ObservedRun run, Watchdog watchdog) {
      this.run = run;
      this.watchdog = watchdog;
    }
  }

  /** {@code injecting} is told of each failure before it is thrown. */
  public RunExecutor(Setup setup, Consumer<Injection> injecting)
      throws ReflectiveOperationException {
    this.rerunner =
        Class.forName(setup.rerunner).asSubclass(TestRerunner.class).getConstructor().newInstance();
    this.parameters = new HashMap<>(setup.parameters);
    this.parameters.put(Parameters.SWEEP_RUN, "true");
    this.testCode = new StackSplitter(setup.roles);
    this.injecting = injecting;
    this.likelyTraced = new ArrayList<>(setup.methods);
    Agent.install();
    // Loads what the rules need, which must not happen while a class is being transformed.
    testCode.roles.of(TinyHeap.class);
    Agent.observer()
        .observeTestCode((name, domain) -> testCode.roles.of(name, domain) == CodeRoles.Role.TEST);
    Agent.observer().observeMethods(ErrorChannels.METHODS);
    try {
      Agent.probes().weave(setup.errors, setup.roles, setup.allocatingPlaces);
    } catch (UnmodifiableClassException e) {
      throw new IllegalStateException(e);
    }
  }

  /**
   * Has a thread watch over the runs. Without that they have no time limit, as a debugger needs.
   *
   * @param stuck is given the facts of a run whose thread cannot be got back
   * @param failed is given what has ended the watching thread
   */
  public void supervise(Consumer<RunFacts> stuck, Consumer<Throwable> failed) {
    Thread thread = new Thread(() -> stuck.accept(awaitStuckRun()), "tinyheap-watchdog");
    thread.setUncaughtExceptionHandler((watchdog, thrown) -> failed.accept(thrown));
    thread.setDaemon(true);
    thread.start();
  }

  private RunFacts awaitStuckRun() {
    Supervised watched;
    do {
      LockSupport.parkNanos(Watchdog.TICK);
      Thread.interrupted(); // A test may interrupt every thread that it finds.
      watched = current;
    } while (watched == null || watched.watchdog.tick());
    // If the test had ended, it is one of our added calls that hangs.
    Ending ended = watched.ending;
    Ending ending =
        ended == null
            ? watched.watchdog.explain(Ending.of(Ending.Kind.STUCK, ""))
            : new Ending(Ending.Kind.STUCK, ended.waited(), ended.detail(), ended.library());
    return watched.run.facts(ending, watched.watchdog);
  }

  public RunFacts run(RunRequest request) {
    if (hasRun && TraceHooks.needsNewJvm(request)) {
      return RunFacts.of(Ending.of(Ending.Kind.FAILED, "This JVM cannot trace the test."), null);
    }
    if (!request.traced().isEmpty()) {
      // Each change to loaded classes stops the JVM and discards compiled code, so make just one.
      likelyTraced.addAll(request.traced());
      TraceHooks.follow(likelyTraced);
      likelyTraced.clear();
    }
    Settings own = settings.computeIfAbsent(request.settings(), RunExecutor::settingsOf);
    // It lists all blocks, so that a dropped one shows even if the test's settings would let it go.
    WatchRules rules =
        new WatchRules(
            own.rules().ignore(),
            AllocationKind.LeakRule.ONLY_IF_ALL_MUST_BE_FREED,
            own.rules().options(),
            own.rules().handles());
    WatchScope root = WatchScope.open(own.heap(), rules, new Faults());
    root.attach(own);
    WatchScope watch = root.armedChild();
    try {
      ObservedRun run = newRun(request, watch, own);
      Supervised supervised =
          new Supervised(run, new Watchdog(run, Watchdog.Limits.of(request, !hasRun)));
      hasRun = true;
      watch.faults().failWhen(run::allocating);
      Agent.observer().listen(run);
      Agent.probes().listen(run);
      if (request.clean() != null) {
        request.clean().activeLines().forEach(CodeSite::keepObserved);
      }
      current = supervised;
      Ending ending = watch.call(null, () -> execute(supervised));
      supervised.watchdog.rest();
      RunFacts facts = run.facts(ending, supervised.watchdog);
      ownSurvey = facts.survey() == null ? ownSurvey : facts.survey().clean();
      return facts;
    } catch (Throwable e) {
      throw Throwables.rethrow(e);
    } finally {
      current = null;
      Agent.observer().listen(null);
      Agent.probes().listen(null);
      // A block that is left keeps its scope for good, and must not keep the whole run.
      watch.faults().failWhen(any -> false);
      root.end();
    }
  }

  private Ending execute(Supervised supervised) {
    ObservedRun run = supervised.run;
    TestRerunner.Result result = rerunner.run(run.request.test(), parameters);
    Throwable failure = result.failure();
    Ending ending = Ending.PASSED;
    if (failure != null && !run.isExcused(failure)) {
      LabelledStack detail =
          new LabelledStack(
              "The test failed: "
                  + Text.shorten(failure.toString().strip().replaceAll("\\s*\\n\\s*", " "), 300),
              Stacks.ofTest(failure.getStackTrace()));
      ending = new Ending(Ending.Kind.FAILED, Ending.Wait.NONE, detail, List.of());

    } else if (!result.ran()) {
      ending = Ending.of(Ending.Kind.NOT_RUN, "The test was not found, or was skipped.");
    }
    ending = supervised.watchdog.explain(ending);
    supervised.ending = ending;
    run.cleanUp(ending);
    return ending;
  }

  private ObservedRun newRun(RunRequest request, WatchScope watch, Settings own) {
    CleanRun clean = request.clean();
    if (clean == null) {
      return new RecordingRun(request, watch, testCode, own.annotation().leakWaitMillis());
    }

    // Our own copy still has the constants that could not be sent.
    return new FailingRun(
        request,
        ownSurvey != null && ownSurvey.id() == clean.id() ? ownSurvey : clean,
        watch,
        testCode,
        own,
        injecting);
  }

  private static Settings settingsOf(Map<String, String> parameters) {
    SuiteRun run = new SuiteRun(new Parameters(name -> Optional.ofNullable(parameters.get(name))));
    return Settings.of(run.annotation(), run);
  }

  @Override
  public void close() {
    rerunner.close();
  }
}
