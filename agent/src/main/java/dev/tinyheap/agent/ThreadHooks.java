package dev.tinyheap.agent;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.SelfTest;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Attribution;
import dev.tinyheap.agent.watch.Reaping;
import dev.tinyheap.agent.watch.ThreadRegistry;
import dev.tinyheap.agent.watch.ThreadState;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import java.lang.ref.Reference;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.ForkJoinWorkerThread;

/**
 * No memory comes from here, but these are hooked and tested like a source: they tell for whom, and
 * why, a thread allocates and frees.
 */
final class ThreadHooks implements Source {
  private static final String QUEUE = "java/lang/ref/ReferenceQueue";
  private static final String TASK = "java/util/concurrent/ForkJoinTask";

  @Override
  public List<Hook> hooks(Installation installation) {
    List<Hook> hooks = new ArrayList<>(RunnerHooks.hooks());
    hooks.addAll(ChildProcesses.hooks());
    Signal starting = Signal.of(thread -> ThreadRegistry.starting((Thread) thread));
    hooks.add(
        Hook.jdk("java/lang/Thread").on("start", "(").with(() -> new Starting("start0", starting)));
    if (Runtime.version().feature() >= 21) {
      hooks.add(
          Hook.jdk("java/lang/VirtualThread")
              .on("start", "(L")
              .with(() -> new Starting("setThreadContainer", starting)));
    }
    Signal making = Signal.of(Attribution::makingThreadLocal);
    Signal made = Signal.of(Attribution::madeThreadLocal);
    ThreadState.current(); // Loading it from inside its hook would enter the hook again.
    Attribution.useThreadLocals((thread, variable) -> hasValue(installation, thread, variable));
    hooks.add(
        Hook.jdk("java/lang/ThreadLocal")
            .on("setInitialValue", "(")
            .with(() -> new Initializing(making, made)));

    // Loading it from inside its hook would use a queue, and so enter the hook again.
    Reaping.took(null);
    Signal turning = Signal.of(Reaping::turningTo);
    Signal took = Signal.of(Reaping::took);
    hooks.add(
        Hook.jdk("java/lang/ref/Reference")
            .on("enqueue", "()")
            .signalOnEntry(Signal.of(Reaping::enqueuing)));
    hooks.add(Hook.jdk(QUEUE).on("poll", "()").signalOnEntry(turning));
    hooks.add(Hook.jdk(QUEUE).on("remove", "(").signalOnEntry(turning));
    // The inner method, because a reaper may have been waiting in the outer one since before now.
    hooks.add(
        Hook.jdk(QUEUE)
            .on(Runtime.version().feature() < 19 ? "reallyPoll" : "poll0", "()")
            .with(() -> new Took(took, turning)));
    return hooks;
  }

  /**
   * Reads the thread's own map, since asking the variable would fill it. In doubt there is a value.
   */
  @SuppressWarnings("unchecked")
  private static boolean hasValue(Installation installation, Thread thread, Object variable) {
    try {
      return !(variable instanceof ThreadLocal)
          || variable instanceof InheritableThreadLocal
          || (installation.read(thread, "threadLocals", "table") instanceof Object[] entries
              && Arrays.stream(entries)
                  .anyMatch(
                      entry -> entry != null && ((Reference<Object>) entry).refersTo(variable)));
    } catch (NoSuchFieldException newerJdk) {
      return true;
    }
  }

  /** These are needed only once tests run on JUnit's fork-join pool. */
  static List<Hook> taskHooks() {
    Signal claim =
        Signal.of(
            task -> {
              if (onJUnitWorker()) {
                ThreadRegistry.claim(task);
              }
            });
    Interceptor running =
        new Interceptor() {
          @Override
          protected void before(Call call) {
            if (onJUnitWorker()) {
              call.keep(ThreadRegistry.beginTask(call.self()));
            }
          }

          @Override
          protected void after(Call call) {
            if (call.kept() instanceof Runnable undo) {
              undo.run();
            }
          }
        };
    List<Hook> hooks = new ArrayList<>();
    hooks.add(Hook.jdk(TASK).on("doExec", "()").around(running));
    for (String method : List.of("<init>", "fork", "invoke", "quietlyInvoke")) {
      hooks.add(Hook.jdk(TASK).on(method, "()").signalOnEntry(claim));
    }
    return hooks;
  }

  static boolean onJUnitWorker() {
    return Thread.currentThread() instanceof ForkJoinWorkerThread worker
        && ThreadRegistry.isJUnitWorker(worker);
  }

  @Override
  public void selfTest(SelfTest test) {
    Thread thread = new Thread("tinyheap-self-test");
    thread.start();
    test.expect("Thread.start", ThreadRegistry.of(thread) == test.scope());
  }

  /** Waits until the JDK has found the thread to be new. Asking it could call a spy's method. */
  private static final class Starting extends Weaver {
    private final String firstStep;
    private final Signal starting;

    Starting(String firstStep, Signal starting) {
      this.firstStep = firstStep;
      this.starting = starting;
    }

    @Override
    protected void beforeCall(String name) {
      if (name.equals(firstStep)) {
        send(starting, 0, 0);
      }
    }
  }

  private static final class Initializing extends Weaver {
    private final Signal making;
    private final Signal made;

    Initializing(Signal making, Signal made) {
      this.making = making;
      this.made = made;
    }

    @Override
    protected void onEntry() {
      send(making, 0, 0);
    }

    @Override
    protected void beforeReturn() {
      send(made, 0, 0);
    }
  }

  private static final class Took extends Weaver {
    private final Signal took;
    private final Signal turning;

    Took(Signal took, Signal turning) {
      this.took = took;
      this.turning = turning;
    }

    @Override
    protected void beforeReturn() {
      sendTop(took);
      send(turning, 0, 0);
    }
  }
}
