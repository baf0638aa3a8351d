package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tinyheap.junit.Toys.Raw;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.Map;
import java.util.concurrent.Semaphore;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A replay comes to the user's JVM only where it does no harm there, or a debugger wants it. */
class ReplayIT {
  private static final String DEBUGGER =
      "-agentlib:jdwp=transport=dt_socket,server=y,suspend=n,address=127.0.0.1:0";

  @TempDir Path reports;

  /**
   * By method, how a replay's value ends: with the key of a stack, which is the same in any test.
   */
  private static final Map<String, String> ENDINGS = new HashMap<>();

  @BeforeAll
  static void sweep(@TempDir Path folder) throws Exception {
    String cases =
        String.join(
            ",", FirstUse.class.getName(), Quitting.class.getName(), Waiting.class.getName());
    Fork.await(
        Fork.startMain(
            Fork.class, cases, "-Dtinyheap.sweep=true", "-Dtinyheap.report.dir=" + folder));
    for (JsonNode problem : Launch.summaryIn(folder).findParents("message")) {
      ENDINGS.put(
          problem.get("title").asText().replaceAll(".*\\.| .*", ""),
          problem.get("message").asText().replaceAll("(?s).*@", "@"));
    }
  }

  private Fork replay(Class<?> cases, String method, String flag) throws Exception {
    String test = "class:" + cases.getName().replace("$", "%24") + "/method:works%28%29";
    return Fork.run(
        cases,
        "-Dtinyheap.sweep.replay=" + test + ENDINGS.get(method),
        "-Dtinyheap.report.dir=" + reports,
        flag);
  }

  static class UsedUp {
    private static long fixture = UNSAFE.allocateMemory(8);

    @AfterAll
    static void free() {
      UNSAFE.freeMemory(fixture);
      fixture = 1L << 60;
    }

    @Test
    void works() {
      UNSAFE.putLong(fixture, 1);
      Raw.discard(Raw.openCarelessly());
    }
  }

  @Test
  void aClassWhoseSecondRunCrashesStaysInAWorker() throws Exception {
    Fork fork = replay(UsedUp.class, "openCarelessly", DEBUGGER);

    assertThat(fork.output())
        .contains(
            "Raw.openCarelessly leaks",
            "because its test does not pass a second time in one JVM.",
            "1 passed and 1 failed");
    assertThat(fork.status()).isZero();
  }

  static class FirstUse {
    private static boolean warm;

    @Test
    void works() {
      if (!warm) {
        warm = true;
        Raw.discard(Raw.openCarelessly());
      }
    }
  }

  @Test
  void anAllocationOfTheFirstRunOnlyStaysInAWorker() throws Exception {
    assertThat(replay(FirstUse.class, "openCarelessly", "-ea").output())
        .contains("Raw.openCarelessly leaks", "only the first time", "1 passed and 1 failed");
  }

  static class Quitting {
    @Test
    void works() {
      Toys.Touchy.workOrExit();
    }
  }

  @Test
  void aFailureEndsTheUsersJvmOnlyUnderADebugger() throws Exception {
    Fork plain = replay(Quitting.class, "workOrExit", "-ea");
    Fork debugged = replay(Quitting.class, "workOrExit", DEBUGGER);

    plain.assertPassed(1);
    assertThat(plain.output()).contains("workOrExit ends the JVM", "would hang or end this JVM");
    assertThat(debugged.output()).contains("workOrExit ends the JVM");
    assertThat(debugged.status()).isEqualTo(3);
  }

  static class Waiting {
    @Test
    void works() throws InterruptedException {
      Semaphore done = new Semaphore(0);
      Toys.Touchy.workThenSignal(done);
      done.acquire();
    }
  }

  @Test
  void aFailureDoesNotHangTheUsersJvm() throws Exception {
    Fork fork = replay(Waiting.class, "workThenSignal", "-ea");

    fork.assertPassed(1);
    assertThat(fork.output()).contains("leads to a hang", "would hang or end this JVM");
  }
}
