package dev.tinyheap.sweep.worker;

import dev.tinyheap.agent.observe.CodeSite;
import dev.tinyheap.core.test.LiveThreads;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.CleanRun;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.path.Frame;
import java.lang.management.ManagementFactory;
import java.lang.management.ThreadMXBean;
import java.util.Arrays;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Ends a run that waits for something that will never come. Once all threads have been quiet for
 * longer than the clean run ever was at that line, it interrupts the test.
 */
final class Watchdog {
  private static final long MILLI = TimeUnit.MILLISECONDS.toNanos(1);
  private static final long SECOND = 1000 * MILLI;
  static final long TICK = 10 * MILLI;
  private static final long QUIET = 200 * MILLI;

  /** Timers and pollers may use this much of each tick without ending the quiet. */
  private static final long IDLE_CPU = TICK / 50;

  /** The JDK's classes whose native methods wait for a peer, a child process or the collector. */
  private static final Pattern NATIVE_WAITS =
      Pattern.compile(
          "java\\.(net\\..*|lang\\.(ref\\.Reference|ProcessHandleImpl))|sun\\.(nio\\.ch\\.(?!.*File).*|nio\\.fs\\..*WatchService)");

  private static final Pattern PIPES = Pattern.compile("sun\\.nio\\.ch\\.(Source|Sink)ChannelImpl");

  private static final int INTERRUPTS_AT_ONE_PLACE = 2;
  private static final int INTERRUPTS = 12;

  /** The run that is watched over. */
  interface Subject {
    /** Tells whether an error has been injected. */
    boolean hasFailed();

    /**
     * Tells whether the test's thread is in a call that TinyHeap has added, whose wait is nobody's
     * fault.
     */
    boolean isInAddedCall();

    /**
     * Is told that the test is about to be interrupted, so that what follows is nobody's fault
     * either.
     */
    void interrupting();

    boolean isTestCode(String className);
  }

  /**
   * What is known of how long a test takes.
   *
   * @param pauses the longest quiet time at each line, or null if no clean run has told yet
   * @param isFirstRun in its JVM, where nothing can have been damaged, so that a long wait is the
   *     test's own
   */
  record Limits(
      long usualNanos, @Nullable Map<String, Long> pauses, boolean isTraced, boolean isFirstRun) {
    static Limits of(RunRequest request, boolean isFirstRun) {
      CleanRun clean = request.clean();
      return new Limits(
          Math.max(request.usualNanos(), clean == null ? 0 : clean.nanos()),
          clean == null ? null : clean.pauses(),
          !request.traced().isEmpty(),
          isFirstRun);
    }
  }

  /** Where time comes from. */
  interface Clocks {
    long wallNanos();

    /** Sums up all threads but the calling one. */
    long cpuNanos();

    long cpuNanosOf(Thread thread);
  }

  private static final class SystemClocks implements Clocks {
    @Override
    public long wallNanos() {
      return System.nanoTime();
    }

    @Override
    public long cpuNanos() {
      ThreadMXBean threads = ManagementFactory.getThreadMXBean();
      long cpu = -threads.getCurrentThreadCpuTime();
      for (long id : threads.getAllThreadIds()) {
        cpu += Math.max(0, threads.getThreadCpuTime(id));
      }
      return cpu;
    }

    @Override
    @SuppressWarnings("deprecation") // JDK 17 has no threadId.
    public long cpuNanosOf(Thread thread) {
      return ManagementFactory.getThreadMXBean().getThreadCpuTime(thread.getId());
    }
  }

  private final Subject run;
  private final Limits limits;
  private final Clocks clocks;
  private final Thread testThread;
  private final Map<String, Long> pauses = new ConcurrentHashMap<>();
  private final Set<String> quietPlaces = new HashSet<>();
  private final Polling polling;
  private final long start;
  private long ticks;
  private long lastCpuOfTest;
  private long lastCpu = -1;
  private long usedCpu;
  private long quietCpu;
  private long quiet;
  private long quietTicks;
  private int interrupts;
  private int interruptsHere;
  private String lastPlace = "";
  private @Nullable Thread interrupted;
  private long cpuAtInterrupt;
  private boolean resting;
  private Ending.Wait waited = Ending.Wait.NONE;
  private List<Frame> waitedIn = List.of();
  private LabelledStack waitedAt = new LabelledStack("", List.of());

  Watchdog(Subject run, Limits limits) {
    this(run, limits, Thread.currentThread(), new SystemClocks());
  }

  Watchdog(Subject run, Limits limits, Thread testThread, Clocks clocks) {
    this.run = run;
    this.limits = limits;
    this.testThread = testThread;
    this.clocks = clocks;
    this.polling = new Polling(run::isTestCode);
    this.start = clocks.wallNanos();
  }

  synchronized long usedCpuNanos() {
    return usedCpu;
  }

  Map<String, Long> pauses() {
    return new HashMap<>(pauses);
  }

  /** Adds to how the test has ended whether it had to be woken. */
  synchronized Ending explain(Ending ending) {
    Thread.interrupted();
    return waited == Ending.Wait.NONE
        ? ending
        : new Ending(ending.kind(), waited, waitedAt, waitedIn);
  }

  synchronized void rest() {
    resting = true;
    Thread.interrupted();
  }

  /** Is called every {@link #TICK} by another thread. Returns false once the run is beyond help. */
  synchronized boolean tick() {
    long elapsed = clocks.wallNanos() - start;
    if (resting || elapsed < 2 * TICK) {
      return true;
    }
    measure();
    long limit = timeLimit();
    // On a busy machine the clock alone would be too quick, and on many cores the CPU time.
    boolean overdue = Math.min(usedCpu, elapsed) > limit || elapsed > 6 * limit;
    // A loop that parks, and does not heed an interrupt, spins from then on and is never quiet
    // again.
    if (interrupted != null && interrupted.isInterrupted() && usedCpu - cpuAtInterrupt > QUIET) {
      StackTraceElement[] stack = interrupted.getStackTrace();
      if (placeOf(stack).equals(lastPlace)) {
        return interrupt(interrupted, stack, lastPlace, overdue);
      }
    }
    if (!overdue && (quietTicks == 0 || quietTicks % 3 != 0)) {
      return true;
    }
    Thread thread = waitingThread();
    StackTraceElement[] stack = thread.getStackTrace();
    String place = placeOf(stack);
    // A test that has come to another line has ended its wait, however little work that took.
    if (!quietPlaces.isEmpty() && !quietPlaces.contains(place)) {
      quiet = 0;
    }
    quietPlaces.add(place);
    pauses.merge(place, quiet, Math::max);
    // A sleep ends by itself, and may be a pause before another try.
    boolean sleeps = stack.length > 0 && stack[0].getMethodName().startsWith("sleep");
    long patience = sleeps ? Math.max(2 * SECOND, patienceAt(place)) : patienceAt(place);
    boolean waitsItsTurn =
        quiet >= patience
            && quiet < patience + SECOND
            && LiveThreads.all().stream().anyMatch(Watchdog::hasWork);
    if (!overdue && (quiet < patience || waitsItsTurn)) {
      return true;
    }
    return interrupt(thread, stack, place, overdue);
  }

  /** Such a thread is most likely waiting for a processor or a disk. */
  private static boolean hasWork(Thread thread) {
    StackTraceElement[] stack =
        thread.getState() == Thread.State.RUNNABLE && !thread.getName().startsWith("tinyheap-")
            ? thread.getStackTrace()
            : new StackTraceElement[0];
    return stack.length > 0
        && (!stack[0].isNativeMethod()
            || (FrameRules.isJdk(stack[0])
                && !NATIVE_WAITS.matcher(stack[0].getClassName()).matches()
                && !isInPipe(stack)));
  }

  /** A pipe is read and written with the same native methods as a file. */
  private static boolean isInPipe(StackTraceElement[] stack) {
    return Arrays.stream(stack)
        .takeWhile(FrameRules::isJdk)
        .anyMatch(frame -> PIPES.matcher(frame.getClassName()).matches());
  }

  private boolean interrupt(
      Thread thread, StackTraceElement[] stack, String place, boolean overdue) {
    interruptsHere = place.equals(lastPlace) ? interruptsHere + 1 : 1;
    lastPlace = place;
    interrupts++;
    if (waited == Ending.Wait.NONE && !run.isInAddedCall()) {
      boolean limited =
          thread.getState() == Thread.State.TIMED_WAITING
              || (!overdue && thread.getState() == Thread.State.RUNNABLE && hasTimeout(stack));
      waited = limited ? Ending.Wait.WITH_TIME_LIMIT : Ending.Wait.FOR_EVER;
      waitedIn = HarmLog.libraryFrames(List.of(stack));
      waitedAt =
          new LabelledStack(
              overdue
                  ? "The test did not come to an end. It was at:"
                  : "All threads went quiet, with the test waiting at:",
              Stacks.ofTest(stack));
    }
    run.interrupting();
    if (interruptsHere > INTERRUPTS_AT_ONE_PLACE || interrupts > INTERRUPTS) {
      return false;
    }
    thread.interrupt();
    endQuiet();
    usedCpu = Math.min(usedCpu, timeLimit() - SECOND / 2);
    interrupted = thread;
    cpuAtInterrupt = usedCpu;
    return true;
  }

  /** A socket's read waits in native code, where the thread's state does not show a time limit. */
  private static boolean hasTimeout(StackTraceElement[] stack) {
    return Arrays.stream(stack)
        .anyMatch(frame -> FrameRules.isJdk(frame) && frame.getMethodName().startsWith("timed"));
  }

  private void measure() {
    long cpu = clocks.cpuNanos();
    // The sum falls when a thread ends, which is also a sign of life.
    long used = lastCpu < 0 || cpu < lastCpu - MILLI ? 2 * MILLI : Math.max(0, cpu - lastCpu);
    lastCpu = cpu;
    usedCpu += used;
    // The two are read a moment apart, and what that puts on one tick comes off the next.
    quietCpu += used - cpuOfPolling();
    quietTicks++;
    // Ticks are counted, and not the clock, so that a busy machine cannot pass for quiet.
    quiet += TICK;
    if (quietCpu > MILLI + quietTicks * IDLE_CPU) {
      endQuiet();
    }
  }

  /** Returns what the test's thread has used since the last tick, if that went into waiting. */
  private long cpuOfPolling() {
    if (++ticks % 3 == 0) {
      polling.sample(testThread.getStackTrace());
    }
    long before = lastCpuOfTest;
    lastCpuOfTest = clocks.cpuNanosOf(testThread);
    return polling.isOn() ? lastCpuOfTest - before : 0;
  }

  private void endQuiet() {
    quiet = 0;
    quietTicks = 0;
    quietCpu = 0;
    quietPlaces.clear();
  }

  private long patienceAt(String place) {
    if (interrupts > 0 && place.equals(lastPlace)) {
      return QUIET / 2;
    }
    if (limits.isFirstRun && !run.hasFailed()) {
      return 30 * SECOND + 2 * limits.usualNanos;
    }
    long usual = limits.pauses == null ? limits.usualNanos : limits.pauses.getOrDefault(place, 0L);
    return (run.hasFailed() ? QUIET : SECOND) + 2 * usual;
  }

  private long timeLimit() {
    return (run.hasFailed() && !limits.isTraced ? 3 * SECOND : 30 * SECOND)
        + 10 * limits.usualNanos;
  }

  /** A time limit may have moved the test's body to another thread. */
  private Thread waitingThread() {
    return Stream.concat(Stream.of(testThread), LiveThreads.all().stream())
        .filter(
            thread ->
                !placeOf(thread.getStackTrace()).isEmpty()
                    || (thread == testThread && run.isInAddedCall()))
        .findFirst()
        .orElse(testThread);
  }

  private String placeOf(StackTraceElement[] stack) {
    return Arrays.stream(stack)
        .filter(frame -> run.isTestCode(frame.getClassName()))
        .findFirst()
        .map(frame -> CodeSite.lineOf(frame.getClassName(), frame.getLineNumber()))
        .orElse("");
  }
}
