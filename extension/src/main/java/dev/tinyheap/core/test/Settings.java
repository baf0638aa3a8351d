package dev.tinyheap.core.test;

import dev.tinyheap.agent.NativeLibraries;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.Advice;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.config.Arguments;
import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.fault.Schedule;
import dev.tinyheap.heap.stack.FramePatterns;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.Threads;
import dev.tinyheap.junit.TinyHeap;
import java.util.ArrayList;
import java.util.Collections;
import java.util.EnumSet;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * A validated {@link TinyHeap}.
 *
 * @param abort makes what the test's framework takes for neither a pass nor a failure
 * @param schedule the failures to inject, if any
 * @param filter a schedule that fails nothing but has the annotation's filters
 */
public record Settings(
    TinyHeap annotation,
    SuiteRun run,
    TestObserver observer,
    Function<String, RuntimeException> abort,
    Advice advice,
    HeapConfig heap,
    WatchRules rules,
    @Nullable Schedule schedule,
    Schedule filter) {

  /** By identity, since comparing annotations costs as much as reading them. */
  private static final class Cache {
    final Map<TinyHeap, Settings> known = Collections.synchronizedMap(new IdentityHashMap<>());
  }

  public static Settings of(TinyHeap annotation, SuiteRun run) {
    Map<TinyHeap, Settings> known = run.part(Cache.class, Cache::new).known;
    Settings settings = known.get(annotation);
    if (settings == null) {
      settings = read(annotation, run);
      // Each test draws a seed of its own.
      if (annotation.failProbability() == Double.NEGATIVE_INFINITY) {
        known.put(annotation, settings);
      }
    }
    return settings;
  }

  private static Settings read(TinyHeap annotation, SuiteRun run) {
    Parameters parameters = run.parameters;
    run.validate();
    try {
      NativeLibraries.watch(parameters.nativeLibraries());
    } catch (IllegalStateException cannotWatch) {
      throw new HeapFailure(cannotWatch.getMessage(), cannotWatch.getCause());
    }
    Advice advice =
        annotation == run.annotation() && parameters.wholeSuite()
            ? Advice.PARAMETER
            : Advice.ATTRIBUTE;
    try {
      Arguments.atLeastIfSet("leakWaitMillis", 0, annotation.leakWaitMillis());
      List<String> ignore = new ArrayList<>(List.of(annotation.ignore()));
      ignore.addAll(parameters.ignore());
      WatchRules rules =
          new WatchRules(
              FramePatterns.compile("ignore", ignore),
              strictest(annotation.leaks()),
              options(annotation),
              parameters.text("tinyheap.handles").orElse(""));
      for (String pattern : ignore) {
        if (FramePatterns.isInVain(pattern)) {
          run.warn(
              "the ignore pattern "
                  + Text.quote(pattern)
                  + " can never match an allocation: the JDK's allocators and JUnit are not among a stack's frames. Name the code that calls them, or use "
                  + advice.set("leaks", Leaks.ALLOW_GC)
                  + " for direct buffers.");
        }
      }
      Schedule schedule = schedule(annotation);
      return new Settings(
          annotation,
          run,
          TestObserver.NONE,
          Aborts::ofAnyFramework,
          advice,
          heap(annotation),
          rules,
          injects(annotation) ? schedule : null,
          schedule.window(Long.MAX_VALUE, 0));
    } catch (IllegalArgumentException e) {
      throw invalid(e, advice);
    }
  }

  static HeapFailure invalid(IllegalArgumentException cause, Advice advice) {
    return new HeapFailure(
        (advice == Advice.PARAMETER ? "The configuration parameter tinyheap." : "@TinyHeap: ")
            + cause.getMessage());
  }

  public static HeapFailure classHasNoHeap() {
    return new HeapFailure(
        "@TinyHeap: scope = Scope.CLASS on a method joins the heap of its class, but this class has none. Put it on the class.");
  }

  public Settings observedBy(TestObserver other) {
    return new Settings(annotation, run, other, abort, advice, heap, rules, schedule, filter);
  }

  public Settings abortingWith(Function<String, RuntimeException> other) {
    return new Settings(annotation, run, observer, other, advice, heap, rules, schedule, filter);
  }

  public Settings with(WatchRules.Option option) {
    return new Settings(
        annotation, run, observer, abort, advice, heap, rules.with(option), schedule, filter);
  }

  public static boolean injects(TinyHeap annotation) {
    return annotation.failAfter() != HeapConfig.UNSET
        || annotation.failMinSize() != HeapConfig.UNSET
        || annotation.failUnder().length > 0
        || annotation.failProbability() != Double.NEGATIVE_INFINITY;
  }

  Faults newFaults() {
    Faults faults = new Faults();
    faults.follow(schedule);
    return faults;
  }

  private static AllocationKind.LeakRule strictest(Leaks leaks) {
    return switch (leaks) {
      case ALLOW_GC -> AllocationKind.LeakRule.ALWAYS;
      case STRICT, IGNORE -> AllocationKind.LeakRule.UNLESS_GC_IS_ALLOWED;
      case ALL -> AllocationKind.LeakRule.ONLY_IF_ALL_MUST_BE_FREED;
    };
  }

  private static Set<WatchRules.Option> options(TinyHeap annotation) {
    Set<WatchRules.Option> options = EnumSet.noneOf(WatchRules.Option.class);
    for (WatchRules.Option option : WatchRules.Option.values()) {
      boolean on =
          switch (option) {
            case ALL_THREADS -> annotation.threads() == Threads.ALL;
            case POOLS -> annotation.pools();
            case CHECK_POOLS -> annotation.checkPools();
            case EXTERNAL -> annotation.external() != External.OFF;
            case FAIL_EXTERNAL -> annotation.external() == External.FAIL;
          };
      if (on) {
        options.add(option);
      }
    }
    return options;
  }

  private static HeapConfig heap(TinyHeap annotation) {
    HeapConfig config = new HeapConfig();
    config.routed = true;
    config.size = annotation.size();
    config.placement = annotation.placement();
    config.blockSize = annotation.blockSize();
    config.minSplit = annotation.minSplit();
    config.deferCoalescing = annotation.deferCoalescing();
    config.zeroOnAllocation = annotation.zeroOnAllocation();
    config.quarantine = annotation.quarantine();
    config.stacks = annotation.stacks();
    config.checkAccess = annotation.checkAccess();
    config.checkUninitialized = annotation.checkUninitialized();
    config.checkAlignment = annotation.checkAlignment();
    config.validate();
    return config;
  }

  private static Schedule schedule(TinyHeap annotation) {
    Schedule schedule =
        Schedule.after(orZero(annotation.failAfter()))
            .count(annotation.failCount())
            .minSize(orZero(annotation.failMinSize()))
            .under(annotation.failUnder());
    if (annotation.failCount() != Long.MAX_VALUE && !injects(annotation)) {
      throw new IllegalArgumentException(
          "failCount has no effect without failAfter, failMinSize, failUnder or failProbability.");
    }
    if (annotation.failProbability() == Double.NEGATIVE_INFINITY) {
      return schedule;
    }
    long seed =
        annotation.failSeed() != HeapConfig.UNSET
            ? annotation.failSeed()
            : ThreadLocalRandom.current().nextLong();
    return schedule.probability(annotation.failProbability(), seed);
  }

  private static long orZero(long value) {
    return value == HeapConfig.UNSET ? 0 : value;
  }
}
