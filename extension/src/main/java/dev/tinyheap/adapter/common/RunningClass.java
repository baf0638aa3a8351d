package dev.tinyheap.adapter.common;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestReporter;
import dev.tinyheap.core.test.TinyHeapSearch;
import dev.tinyheap.core.test.WatchedTest;
import dev.tinyheap.junit.Scope;
import dev.tinyheap.junit.TinyHeap;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** A class whose tests share one heap, under {@link Scope#CLASS}. */
public final class RunningClass {
  private static final Map<Object, RunningClass> BY_GROUP =
      Collections.synchronizedMap(new IdentityHashMap<>());

  final WatchedTest watched;
  private final Object group;
  private volatile @Nullable Throwable failure;

  private RunningClass(WatchedTest watched, Object group) {
    this.watched = watched;
    this.group = group;
  }

  /** Returns the class of a {@link TestSpec#group}, if it has a heap. */
  public static @Nullable RunningClass of(Object group) {
    return BY_GROUP.get(group);
  }

  /** Opens a class's heap. Returns null if it is to have none, or has one already. */
  public static @Nullable RunningClass start(Framework framework, Class<?> type, Object group) {
    if (Execution.isRerunning()) {
      return null;
    }
    Execution execution = Execution.current();
    TinyHeap annotation = TinyHeapSearch.on(type);
    try {
      if (!execution.parameters.enabled()
          || execution.excludes(type, "")
          || (annotation == null && !RunningTest.watchesAll(execution))) {
        return null;
      }
      SuiteRun run = execution.run(type);
      annotation = annotation != null ? annotation : run.annotation();
      synchronized (BY_GROUP) {
        if (annotation.scope() != Scope.CLASS || BY_GROUP.containsKey(group)) {
          return null;
        }
        Settings settings = Settings.of(annotation, run).abortingWith(framework.abort());
        TestName name =
            new TestName(
                type.getName(),
                TestSpec.displayOf(type),
                type,
                type.getName() + ".<clinit>",
                settings.advice(),
                run.rolesFor(type));
        RunningClass started = new RunningClass(WatchedTest.open(settings, name, null), group);
        BY_GROUP.put(group, started);
        return started;
      }
    } catch (HeapFailure cannotWatch) {
      return null; // It comes up again for each test.
    }
  }

  /** Has this thread work for a group's heap, or for none, and returns what undoes that. */
  public static Runnable bindThread(Object group) {
    RunningClass running = of(group);
    return running == null ? WatchScope.bindThread(null) : running.watched.watch.enter(null);
  }

  /** Notes that the class's own set-up or clean-up has failed, which explains its leaks. */
  public void failed(Throwable thrown) {
    failure = thrown;
  }

  public String name() {
    return watched.name.display();
  }

  /** Checks the heap, unless that has been done, and returns what the class is to fail with. */
  public @Nullable HeapFailure finish() {
    Settings settings = watched.settings;
    return BY_GROUP.remove(group, this)
        ? watched.finish(
            failure, new TestReporter((key, text) -> {}, settings, settings.annotation().trace()))
        : null;
  }

  /** Ends the classes whose end was not seen, as when their last tests were skipped. */
  static void finishAll(BiConsumer<String, Throwable> failures) {
    List<RunningClass> left;
    synchronized (BY_GROUP) {
      left = new ArrayList<>(BY_GROUP.values());
    }
    for (RunningClass running : left) {
      HeapFailure found = running.finish();
      if (found != null) {
        failures.accept(running.name(), found);
      }
    }
  }
}
