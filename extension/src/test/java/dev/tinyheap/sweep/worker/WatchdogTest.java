package dev.tinyheap.sweep.worker;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.sweep.facts.Ending;
import java.util.Map;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The clocks are the test's, so no time passes. */
class WatchdogTest implements Watchdog.Subject, Watchdog.Clocks {
  private static final long SECOND = TimeUnit.SECONDS.toNanos(1);

  private final CountDownLatch end = new CountDownLatch(1);
  private final Semaphore again = new Semaphore(0);
  private long wall;
  private long cpu;
  private long cpuOfTest;
  private boolean testIsBusy;
  private boolean failed = true;
  private boolean inAddedCall;
  private volatile boolean keepsItsFlag;
  private int interrupts;

  @Override
  public long wallNanos() {
    return wall;
  }

  @Override
  public long cpuNanos() {
    return cpu;
  }

  @Override
  public long cpuNanosOf(Thread thread) {
    return cpuOfTest;
  }

  @Override
  public boolean hasFailed() {
    return failed;
  }

  @Override
  public boolean isInAddedCall() {
    return inAddedCall;
  }

  @Override
  public void interrupting() {
    interrupts++;
  }

  @Override
  public boolean isTestCode(String className) {
    return className.equals(Waiter.class.getName());
  }

  /** Waits until the test is over, whatever interrupts it. */
  private final class Waiter extends Thread {
    private final boolean timed;

    Waiter(boolean timed) {
      this.timed = timed;
    }

    @Override
    public void interrupt() {}

    @Override
    public boolean isInterrupted() {
      return keepsItsFlag && interrupts > 0;
    }

    @Override
    public void run() {
      try {
        if (timed) {
          assertThat(end.await(1, TimeUnit.HOURS)).isTrue();
        } else {
          end.await();
        }
        again.acquire();
      } catch (InterruptedException e) {
        throw new IllegalStateException(e);
      }
    }
  }

  @BeforeAll
  static void install() {
    Agent.install();
  }

  @AfterEach
  void wake() {
    end.countDown();
    again.release();
  }

  private Watchdog watching(boolean timedWait, boolean isFirstRun) {
    Thread waiter = new Waiter(timedWait);
    waiter.start();
    while (waiter.getState() != (timedWait ? Thread.State.TIMED_WAITING : Thread.State.WAITING)) {
      Thread.onSpinWait();
    }
    return new Watchdog(this, new Watchdog.Limits(0, Map.of(), false, isFirstRun), waiter, this);
  }

  /** Returns false if the watchdog has given the run up. */
  private boolean pass(Watchdog watchdog, double seconds, int busyCores) {
    boolean goesOn = true;
    for (long until = wall + (long) (seconds * SECOND); goesOn && wall < until; ) {
      wall += Watchdog.TICK;
      cpu += busyCores * Watchdog.TICK;
      cpuOfTest += testIsBusy ? Watchdog.TICK : 0;
      goesOn = watchdog.tick();
    }
    return goesOn;
  }

  private static Ending.Wait waitOf(Watchdog watchdog) {
    return watchdog.explain(Ending.PASSED).waited();
  }

  @Test
  void aQuietWaitIsInterruptedAndThenGivenUp() {
    Watchdog watchdog = watching(false, false);

    assertThat(pass(watchdog, 0.15, 0)).isTrue();
    assertThat(interrupts).isZero();
    assertThat(pass(watchdog, 10, 0)).isFalse();
    assertThat(interrupts).isEqualTo(3);
    assertThat(waitOf(watchdog)).isEqualTo(Ending.Wait.FOR_EVER);
  }

  @ParameterizedTest
  @ValueSource(booleans = {true, false})
  void aLoopThatSpinsOnceInterruptedIsGivenUpEarly(boolean spins) {
    keepsItsFlag = spins;
    Watchdog watchdog = watching(true, false);
    while (interrupts == 0) {
      pass(watchdog, 0.01, 0);
    }

    assertThat(pass(watchdog, 1, 1)).isEqualTo(!spins);
  }

  @ParameterizedTest
  @CsvSource({"true, 1, true", "true, 2, false", "false, 1, false"})
  void aBusyTestIsQuietOnlyIfItPollsAndNoOtherThreadWorks(
      boolean inShortWaits, int busyCores, boolean isQuiet) {
    testIsBusy = true;
    pass(watching(inShortWaits, false), 2, busyCores);
    assertThat(interrupts > 0).isEqualTo(isQuiet);
  }

  @Test
  void aWaitWithATimeLimitIsNoHang() {
    Watchdog watchdog = watching(true, false);
    pass(watchdog, 2, 0);

    assertThat(waitOf(watchdog)).isEqualTo(Ending.Wait.WITH_TIME_LIMIT);
  }

  @Test
  void aWaitInACallThatWeHaveAddedIsNobodysFault() {
    inAddedCall = true;
    Watchdog watchdog = watching(false, false);
    pass(watchdog, 2, 0);

    assertThat(interrupts).isPositive();
    assertThat(waitOf(watchdog)).isEqualTo(Ending.Wait.NONE);
  }

  @ParameterizedTest
  @ValueSource(ints = {1, 64})
  void busyThreadsGetTheSameTimeOnAnyNumberOfCores(int cores) {
    Watchdog watchdog = watching(false, false);

    pass(watchdog, 2.5, cores);
    assertThat(interrupts).isZero();
    pass(watchdog, 1, cores);
    assertThat(interrupts).isPositive();
  }

  @Test
  void aLongWaitThatIsUsualDoesNotCountAgainstTheNextLine() throws InterruptedException {
    failed = false;
    Watchdog watchdog = watching(false, false);
    pass(watchdog, 0.9, 0);
    end.countDown();
    while (!again.hasQueuedThreads()) {
      Thread.sleep(1);
    }
    failed = true;

    pass(watchdog, 0.1, 0);
    assertThat(interrupts).isZero();
  }

  @Test
  void aFirstRunMayWaitLongBeforeItsFailure() {
    failed = false;
    pass(watching(false, true), 25, 0);

    assertThat(interrupts).isZero();
  }
}
