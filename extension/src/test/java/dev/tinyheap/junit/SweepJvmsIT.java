package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.junit.Toys.Raw;
import dev.tinyheap.junit.Toys.Shop;
import dev.tinyheap.junit.Toys.Stumbler;
import java.io.ByteArrayInputStream;
import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.InetAddress;
import java.net.ServerSocket;
import java.net.Socket;
import java.net.SocketException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Collections;
import java.util.List;
import java.util.concurrent.Semaphore;
import java.util.concurrent.TimeUnit;
import java.util.jar.Attributes;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The worker JVMs of a suite sweep. */
class SweepJvmsIT {
  @TempDir Path folder;
  @AutoClose Mailbox mail = new Mailbox();

  SweepJvmsIT() throws IOException {}

  private Process start(Class<?> cases, String... more) throws IOException {
    Stream<String> flags =
        Stream.of(
            "-Dtinyheap.sweep=true",
            "-Dtinyheap.report.dir=" + folder.resolve("reports"),
            mail.flag(),
            "-Djava.io.tmpdir=" + folder,
            "-Xmx200m");
    return Fork.start(cases, Stream.concat(flags, Stream.of(more)).toArray(String[]::new));
  }

  static class Lingering {
    @Test
    void lingersInAWorker() throws Exception {
      Raw.discard(Raw.open());
      if (Mailbox.inWorker()) {
        try (ServerSocket server = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
          Mailbox.send(server.getLocalPort());
          TimeUnit.MINUTES.sleep(5);
        }
      }
    }
  }

  /** A socket shows the worker's end even where nobody reaps an orphan. */
  @Test
  @Timeout(120)
  void noWorkerOutlivesAParentThatIsKilled() throws Exception {
    Process parent = start(Lingering.class);
    try (Socket socket =
        new Socket(InetAddress.getLoopbackAddress(), Integer.parseInt(mail.await()))) {
      assertThat(folder).isDirectoryContaining("glob:**/tinyheap-*");
      parent.destroyForcibly().waitFor();
      assertThatThrownBy(() -> socket.getInputStream().read()).isInstanceOf(SocketException.class);
      assertThat(folder).isDirectoryNotContaining(each -> Files.exists(each.resolve("arguments")));
    } finally {
      parent.destroyForcibly();
    }
  }

  /** An agent that listens on the port that it is given. */
  public static final class Listening {
    static ServerSocket server;

    private Listening() {}

    public static void premain(String options) throws IOException {
      server =
          new ServerSocket(
              Integer.parseInt(options.split(",", 2)[0]), 1, InetAddress.getLoopbackAddress());
    }
  }

  private static int freePort() throws IOException {
    try (ServerSocket probe = new ServerSocket(0, 1, InetAddress.getLoopbackAddress())) {
      return probe.getLocalPort();
    }
  }

  static class Opening {
    @Test
    void opens() {
      Raw.discard(Raw.openCarelessly());
    }
  }

  @Test
  void aWorkerStartsWhateverTheBuildHasAskedOfTheTestJvm() throws Exception {
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().put(Attributes.Name.MANIFEST_VERSION, "1.0");
    manifest.getMainAttributes().putValue("Premain-Class", Listening.class.getName());
    Path jar = folder.resolve("listening.jar");
    new JarOutputStream(Files.newOutputStream(jar), manifest).close();
    Path modules = Files.createDirectory(folder.resolve("m".repeat(200)));
    Path longFlag =
        Files.writeString(
            folder.resolve("flags"),
            "--module-path="
                + String.join(File.pathSeparator, Collections.nCopies(1000, modules.toString())));

    Fork fork =
        Fork.await(
            start(
                Opening.class,
                "-javaagent:" + jar + "=" + freePort() + ",secret",
                "-Djava.io.tmpdir=" + folder.resolve("not yet"),
                "-Djdk.serialFilter=!*",
                "-XX:+AggressiveHeap",
                "@" + longFlag));

    assertThat(fork.output())
        .contains("Raw.openCarelessly leaks", "runs without -javaagent:" + jar)
        .doesNotContain("secret");
  }

  static class Deleting {
    @Test
    void deletesAFileThatItsJvmNeeded() throws IOException {
      Raw.discard(Raw.open());
      Files.delete(Path.of(System.getProperty("case.file")));
    }
  }

  @Test
  void aWorkerThatCannotStartFailsTheRunAndSaysWhy() throws Exception {
    Path file =
        Files.writeString(
            folder.resolve("directives"), "[{match: \"none.*\", c1: {Exclude: true}}]");

    Fork fork =
        Fork.await(
            start(
                Deleting.class,
                "-Dcase.file=" + file,
                "-XX:+UnlockDiagnosticVMOptions",
                "-XX:CompilerDirectivesFile=" + file));

    assertThat(fork.output())
        .containsSubsequence(
            "could not start its worker JVM", "directives", "1 passed and 1 failed");
    assertThat(Launch.summaryIn(folder.resolve("reports")).get("problems")).hasSize(1);
  }

  static class HoldingAPort {
    private static ServerSocket server;

    @Test
    void serves() throws IOException {
      server =
          new ServerSocket(Integer.getInteger("case.fixed"), 1, InetAddress.getLoopbackAddress());
      Raw.discard(Raw.open());
      assertThat(server.isBound()).isTrue();
    }
  }

  @Test
  void aSweepThatCouldTryNothingFailsAndSaysWhy() throws Exception {
    assertThat(Fork.await(start(HoldingAPort.class, "-Dcase.fixed=" + freePort())).output())
        .containsSubsequence(
            "The sweep has tried nothing",
            "serves()",
            "a port or a lock",
            "BindException",
            "1 passed and 1 failed");
  }

  static class Describing {
    /** As Surefire does, it sets the JVM up from within. */
    public static void main(String[] args) {
      ClassLoader.getSystemClassLoader().setDefaultAssertionStatus(true);
      System.setProperty("case.early", "an \"early\" value");
      Fork.main(args);
    }

    @Test
    void describesItsJvm() throws IOException {
      Raw.discard(Raw.open());
      List<String> flags = ManagementFactory.getRuntimeMXBean().getInputArguments();
      Mailbox.send(
          String.join(
              "|",
              "debugged=" + flags.toString().contains("jdwp"),
              // ProcessHandle would cut a long command line short.
              "shown=" + Files.readString(Path.of("/proc/self/cmdline")).contains("secret"),
              "asserts=" + Raw.class.desiredAssertionStatus(),
              "limited=" + flags.contains("-Xmx200m"),
              System.getProperty("case.early"),
              System.getProperty("case.password"),
              System.getProperty("case.late"),
              Path.of(".").toRealPath().toString()));
      if (!Mailbox.inWorker()) {
        System.setProperty("case.late", "set by a test");
      }
    }
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void aWorkerIsTheTestJvmBeforeItsFirstTestWithNoDebuggerAndNoFlagOnShow() throws Exception {
    String debug = "-agentlib:jdwp=transport=dt_socket,server=y,suspend=n,address=127.0.0.1:0";
    Fork.await(
            Fork.startMain(
                Describing.class,
                Describing.class.getName(),
                "-Dcase.password=a \"secret\\\n",
                debug,
                mail.flag(),
                "-Xmx200m",
                "-Dtinyheap.sweep=true",
                "-Dtinyheap.report=never"))
        .assertPassed(1);

    String same =
        "|asserts=true|limited=true|an \"early\" value|a \"secret\\\n|null|"
            + Path.of(".").toRealPath();
    assertThat(mail.all())
        .containsExactly("debugged=true|shown=true" + same, "debugged=false|shown=false" + same);
  }

  static class Stumbling {
    @Test
    void opens() {
      Stumbler.practise();
      Native.UNSAFE.freeMemory(Stumbler.openCarelessly());
    }
  }

  /** With the first flag, the second compiler is sure to have taken the method in time. */
  @ParameterizedTest
  @ValueSource(strings = {"-Xbatch", "-XX:-StackTraceInThrowable"})
  void aCrashIsFoundWhereTheTestJvmWouldLeaveItsStackOut(String flag) throws Exception {
    Fork fork = Fork.await(start(Stumbling.class, "-XX:TieredStopAtLevel=4", flag));

    assertThat(fork.output()).contains("Stumbler.firstOf", "0 survived a failure, 1 faulty");
  }

  static class Meeting {
    @Test
    void opens() throws Exception {
      meet();
      Raw.discard(Raw.openCarelessly());
    }

    @Test
    void grows() throws Exception {
      meet();
      long head = Raw.open();
      Raw.growCarelessly(head);
      Raw.discard(head);
    }

    private static boolean met;

    /** A worker's first run gets past this only once the test lets it. */
    private static void meet() throws IOException {
      if (Mailbox.inWorker() && !met) {
        met = true;
        try (Socket socket =
            new Socket(InetAddress.getLoopbackAddress(), Integer.getInteger("case.meeting"))) {
          assertThat(socket.getInputStream().read()).isEqualTo(-1);
        } catch (IOException over) {
          // A later worker need not wait.
        }
      }
    }
  }

  @Test
  @Timeout(120)
  void twoWorkersSweepSideBySide() throws Exception {
    Process sweep;
    try (ServerSocket meeting = new ServerSocket(0, 2, InetAddress.getLoopbackAddress())) {
      meeting.setSoTimeout(25_000); // Less than a worker's patience.
      sweep =
          start(
              Meeting.class,
              "-Dtinyheap.sweep.workers=2",
              "-Dcase.meeting=" + meeting.getLocalPort());
      try (Socket first = meeting.accept();
          Socket second = meeting.accept()) {
        assertThat(first.getPort()).isNotEqualTo(second.getPort());
      }
    }
    assertThat(Fork.await(sweep).output())
        .contains("openCarelessly leaks", "growCarelessly leaks", "2 passed and 2 failed");
  }

  static class Reading {
    @Test
    void reads() throws IOException {
      Bulky.readCarelessly(new ByteArrayInputStream(new byte[1]));
    }
  }

  static class Confusing {
    /** The watchdog asks each thread for its state before it interrupts the test. */
    private static final class Stateless extends Thread {
      private final Semaphore end = new Semaphore(0);

      @Override
      public State getState() {
        throw new UnsupportedOperationException("no state");
      }

      @Override
      public void run() {
        end.acquireUninterruptibly();
      }
    }

    @Test
    void transfers() throws InterruptedException {
      Stateless thread = new Stateless();
      if (Mailbox.inWorker()) {
        thread.start();
      }
      Native.UNSAFE.freeMemory(Toys.Pipe.transfer());
      thread.end.release();
    }
  }

  @Test
  void whatGoesWrongWithTinyHeapInAWorkerIsToldAndIsNotTheLibrarysFault() throws Exception {
    String output =
        Fork.await(
                Fork.startMain(
                    Fork.class,
                    Reading.class.getName() + "," + Confusing.class.getName(),
                    "-Dtinyheap.sweep=true",
                    "-Dtinyheap.report.dir=" + folder))
            .output();

    assertThat(output)
        .containsPattern("may miss bugs, since \\S+Bulky could not be rewritten .*Bulky.large")
        .contains("Bulky.readCarelessly leaks", "2 passed and 1 failed")
        .doesNotContain("hang");
    assertThat(Launch.summaryIn(folder).at("/sweep/coverage").findParents("method"))
        .filteredOn(line -> line.get("method").asText().contains("transfer"))
        .isNotEmpty()
        .allSatisfy(line -> assertThat(line.get("reason").asText()).contains("JVM was lost"));
    assertThat(folder.resolve("sweep.log")).content().contains("in TinyHeap itself", "no state");
  }

  static class Spinning {
    @Test
    void polls() throws InterruptedException {
      Semaphore done = new Semaphore(0);
      new Thread(() -> Toys.Touchy.workThenSignal(done)).start();
      boolean signalled = false;
      while (!signalled) {
        signalled = done.tryAcquire(10, TimeUnit.NANOSECONDS);
      }
    }
  }

  @Test
  void aTestThatPollsInVainHangsLikeOneThatWaits() throws Exception {
    assertThat(Fork.await(start(Spinning.class)).output())
        .contains("workThenSignal leads to a hang");
    assertThat(folder.resolve("reports/sweep.log")).content().contains("All threads went quiet");
  }

  static class Shutting {
    private static final Shop SHOP = new Shop();

    @AfterAll
    static void shut() {
      SHOP.shut();
    }

    @Test
    void sells() {
      SHOP.sellCarelessly();
    }
  }

  @Test
  void aClassThatCannotRunTwiceIsSwept() throws Exception {
    Fork fork = Fork.await(start(Shutting.class, "-Dtinyheap.sweep.workers=1"));

    assertThat(fork.output()).contains("Shop.sellCarelessly leaks", "1 passed and 1 failed");
    assertThat(fork.output()).doesNotContain("could not be swept");
  }
}
