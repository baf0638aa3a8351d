package dev.tinyheap.sweep;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.probe.ErrorKind;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.core.config.ClassPath;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.config.ReplayToken;
import dev.tinyheap.core.config.SuiteAnnotation;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.Aborts;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestObserver;
import dev.tinyheap.core.test.TestRerunner;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.junit.External;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import dev.tinyheap.sweep.plan.Candidate;
import dev.tinyheap.sweep.plan.ChangedCode;
import dev.tinyheap.sweep.plan.Selection;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.EnumSet;
import java.util.HashMap;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Notes where each test allocates, changes nothing else, and starts the sweep after the last test.
 */
public final class OrdinaryRun implements TestObserver {
  private record Ended(
      TestName name,
      Map<String, String> settings,
      long nanos,
      AllocationLog log,
      boolean leaks,
      @Nullable String unfit) {}

  private final SuiteRun run;
  private final TestRerunner rerunner;
  private final Map<String, String> parameters;
  private final @Nullable ReplayToken replay;
  private final SuiteSweep sweep;
  private final Map<WatchedTest, AllocationLog> running = new ConcurrentHashMap<>();
  private final Queue<Ended> ended = new ConcurrentLinkedQueue<>();
  private final Set<Class<?>> withSetUp = ConcurrentHashMap.newKeySet();
  private final Set<Class<?>> withPassingTest = ConcurrentHashMap.newKeySet();
  private final Map<List<Object>, Map<String, String>> settingsAsParameters =
      new ConcurrentHashMap<>();

  /** {@code parameters} are the framework's, and are handed to its {@code rerunner}. */
  public OrdinaryRun(SuiteRun run, TestRerunner rerunner, Map<String, String> parameters) {
    // First, since a run in which a sweep has begun reads the parameters again at its end.
    run.parameters.check();
    this.run = run;
    this.rerunner = rerunner;
    this.parameters = parameters;
    this.replay = run.parameters.replay().orElse(null);
    this.sweep = run.part(SuiteSweep.class, () -> new SuiteSweep(run));
    run.update(
        results -> {
          results.sweep.ran = true;
          results.sweep.selection =
              replay != null
                  ? Parameters.SWEEP_REPLAY
                  : run.parameters.changes().isPresent()
                      ? Parameters.SWEEP_SINCE
                      : run.parameters.only() != null ? "tinyheap.sweep.only" : "";
        });
  }

  @Override
  public Settings adjust(Settings settings, boolean takesHeap) {
    if (settings.schedule() != null) {
      return settings; // It chooses its own failures.
    }
    // Through its heap a test may count on the numbers of its allocations.
    boolean byDefault =
        settings.advice() == Advice.ATTRIBUTE && settings.annotation().external() == External.CHECK;
    return (byDefault && !takesHeap ? settings.with(WatchRules.Option.FAIL_EXTERNAL) : settings)
        .observedBy(this);
  }

  @Override
  public void opened(WatchedTest test) {
    Faults fixtures = new Faults();
    count(fixtures, test);
    test.watch.countFixturesWith(fixtures);
    test.watch.faults().listen(request -> {}); // So that stacks are taken, even with stacks off.
  }

  @Override
  public void beginning(WatchedTest test) {
    logOf(test).bodyBegins();
    if (!test.watch.faults().isActive()) {
      count(test.watch.faults(), test);
    }
  }

  private void count(Faults faults, WatchedTest test) {
    AllocationLog log = logOf(test);
    faults.follow(test.settings.filter());
    faults.listen(request -> log.add(request.info(), test.watch.liveBlocks()));
  }

  private AllocationLog logOf(WatchedTest test) {
    return running.computeIfAbsent(test, unused -> new AllocationLog());
  }

  @Override
  public void classSetUpRan(Class<?> testClass) {
    withSetUp.add(testClass);
  }

  @Override
  public boolean ended(WatchedTest test, @Nullable Throwable failure) {
    AllocationLog log = running.remove(test);
    // A leaked block keeps its scope for good, and must not keep the log.
    test.watch.countFixturesWith(new Faults());
    test.watch.faults().listen(request -> {});
    if (log == null || Aborts.isAbort(failure) || test.watch.faults().failed() > 0) {
      return false;
    }
    boolean allocated = !log.stacks().isEmpty();
    if (!log.hasBody() && failure == null) {
      if (allocated) {
        withSetUp.add(test.name.testClass());
      }
    } else if ((failure == null && withPassingTest.add(test.name.testClass()))
        || allocated
        || replay != null) {
      boolean leaks =
          test.watch.leaks().stream()
              .anyMatch(leak -> leak.info().kind().leakRule() == AllocationKind.LeakRule.ALWAYS);
      ended.add(
          new Ended(
              test.name,
              parametersOf(test.settings),
              System.nanoTime() - test.startNanos,
              log,
              leaks,
              failure == null ? null : "it fails even when no allocation does"));
    }
    return false;
  }

  /** A worker runs one test at a time, so all of its threads work for that test. */
  private Map<String, String> parametersOf(Settings settings) {
    return settingsAsParameters.computeIfAbsent(
        List.of(System.identityHashCode(settings.annotation()), settings.rules().options()),
        unused -> {
          Map<String, String> all = SuiteAnnotation.asParameters(settings.annotation());
          all.merge(
              "tinyheap.ignore",
              String.join(",", run.parameters.ignore()),
              (own, more) -> own + "," + more);
          all.put("tinyheap.handles", settings.rules().handles());
          all.put("tinyheap.nativeLibraries", String.join(",", run.parameters.nativeLibraries()));
          all.put("tinyheap.threads", "ALL");
          all.put("tinyheap.suite", "true");
          if (settings.rules().has(WatchRules.Option.FAIL_EXTERNAL)) {
            all.put("tinyheap.external", "FAIL");
          }
          return all;
        });
  }

  /** Tells whether a replay names a test that is neither this one nor below it. */
  public boolean skips(String id) {
    return replay != null && !(replay.test() + "/").startsWith(id + "/");
  }

  /** Sweeps the tests that have ended. Returns the findings that are to fail the build, by name. */
  public Map<String, Throwable> sweep() {
    List<Ended> tests = new ArrayList<>();
    for (Ended test = ended.poll(); test != null; test = ended.poll()) {
      if (replay == null || replay.test().equals(rerunner.idOf(test.name))) {
        tests.add(test);
      }
    }
    if (tests.isEmpty()) {
      return Map.of();
    }
    Set<Class<?>> classes =
        tests.stream().map(test -> test.name.testClass()).collect(Collectors.toSet());
    Set<AllocationStack> stacks =
        tests.stream().flatMap(test -> test.log.stacks().stream()).collect(Collectors.toSet());
    StackSplitter testCode = new StackSplitter(new CodeRoles(classes, run.parameters.testCode()));
    List<SplitStack> split = stacks.stream().map(testCode::split).toList();
    Selection selection =
        select(
            classes,
            testCode.roles,
            split.stream().flatMap(stack -> stack.library().stream()).collect(Collectors.toSet()));
    List<Candidate> candidates = new ArrayList<>();
    Map<Candidate, String> unfit = new LinkedHashMap<>();
    Set<Class<?>> represented = new HashSet<>();
    for (Ended test : tests) {
      Class<?> type = test.name.testClass();
      boolean setUp = test.unfit == null && hasSetUp(type) && represented.add(type);
      Candidate candidate =
          new Candidate(
              test.name,
              rerunner.idOf(test.name),
              test.settings,
              test.nanos,
              test.log.count(),
              test.log.paths(testCode),
              test.leaks,
              setUp);
      if (test.unfit != null) {
        unfit.put(candidate, test.unfit);
      } else {
        candidates.add(candidate);
      }
    }
    Set<List<Frame>> wanted =
        candidates.stream()
            .flatMap(test -> selection.stacksOf(test).stream())
            .collect(Collectors.toSet());
    RunExecutor.Setup setup =
        new RunExecutor.Setup(
            rerunner.getClass().getName(),
            new HashMap<>(parameters),
            testCode.roles,
            replay != null
                ? List.of()
                : methodsOn(split.stream().filter(stack -> wanted.contains(stack.library()))),
            replay != null ? EnumSet.allOf(ErrorKind.class) : run.parameters.errors(),
            stacks.stream()
                .flatMap(stack -> stack.userFrames().stream())
                .map(StackWalker.StackFrame::getDeclaringClass)
                .distinct()
                .map(type -> CodeRoles.placeOf(type.getProtectionDomain()))
                .collect(Collectors.toSet()));
    return replay != null && !candidates.isEmpty()
        ? sweep.replay(candidates.get(0), replay, setup)
        : sweep.run(candidates, unfit, selection, setup);
  }

  /** Also notes what the search for unreached lines needs. */
  private Selection select(Set<Class<?>> tests, CodeRoles roles, Set<Frame> allocated) {
    List<Path> entries = ClassPath.entriesOf(tests);
    run.update(
        results -> {
          allocated.forEach(frame -> results.sweep.coverage.allocated.add(frame.element()));
          entries.stream()
              .filter(entry -> roles.of(entry) == CodeRoles.Role.PROJECT)
              .forEach(entry -> results.sweep.coverage.classPath.add(entry.toString()));
        });
    List<Path> compiled =
        entries.stream()
            .filter(
                entry ->
                    roles.of(entry) == CodeRoles.Role.PROJECT
                        || roles.of(entry) == CodeRoles.Role.TEST)
            .toList();
    return new Selection(
        run.parameters.only(),
        run.parameters
            .changes()
            .map(files -> new ChangedCode(files, compiled, roles, allocated))
            .orElse(null),
        roles);
  }

  /** Returns one frame for each method on these stacks. */
  private static List<Frame> methodsOn(Stream<SplitStack> stacks) {
    return stacks
        .flatMap(stack -> stack.all().stream().dropWhile(Frame::isAllocator))
        .map(frame -> new Frame(frame.type(), frame.method(), frame.descriptor(), null, 0))
        .distinct()
        .toList();
  }

  private boolean hasSetUp(@Nullable Class<?> type) {
    return type != null && (withSetUp.contains(type) || hasSetUp(type.getEnclosingClass()));
  }
}
