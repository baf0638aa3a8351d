package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static java.nio.file.StandardOpenOption.APPEND;
import static java.nio.file.StandardOpenOption.CREATE;
import static java.nio.file.StandardOpenOption.WRITE;

import dev.tinyheap.junit.Toys.Raw;
import dev.tinyheap.junit.Toys.Shop;
import dev.tinyheap.junit.Toys.Stumbler;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.channels.FileChannel;
import java.nio.channels.FileLock;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.jar.Attributes;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;

/** The worker JVMs of a suite sweep. Cases tell of them through files in {@code case.folder}. */
class SweepJvmsTest {
  @TempDir Path folder;

  private Process start(Class<?> cases, String... more) throws IOException {
    Stream<String> flags =
        Stream.of(
            "-Dtinyheap.sweep=true",
            "-Dtinyheap.report.dir=" + folder.resolve("reports"),
            "-Dcase.folder=" + folder,
            "-Djava.io.tmpdir=" + folder,
            "-Xmx200m");
    return Fork.start(cases, Stream.concat(flags, Stream.of(more)).toArray(String[]::new));
  }

  private static Path file(String name) {
    return Path.of(System.getProperty("case.folder"), name);
  }

  /** Is true for the first caller in all JVMs, which is the ordinary run. */
  private static boolean isFirst(String name) throws IOException {
    return file(name).toFile().createNewFile();
  }

  static class Lingering {
    @Test
    void lingersInAWorker() throws Exception {
      Raw.discard(Raw.open());
      if (!isFirst("ran")) {
        try (FileChannel channel = FileChannel.open(file("lock"), WRITE)) {
          channel.lock();
          Files.createFile(file("locked"));
          TimeUnit.MINUTES.sleep(5);
        }
      }
    }
  }

  /** A lock shows the worker's end even where nobody reaps an orphan. */
  @Test
  @Timeout(120)
  void noWorkerOutlivesAParentThatIsKilled() throws Exception {
    try (FileChannel channel = FileChannel.open(folder.resolve("lock"), CREATE, WRITE)) {
      Process parent = start(Lingering.class, "-Dtinyheap.sweep.workers=1");
      try {
        while (parent.isAlive() && !Files.exists(folder.resolve("locked"))) {
          Thread.sleep(20);
        }
        assertThat(folder.resolve("locked")).exists();
        assertThat(channel.tryLock()).isNull();
        assertThat(folder).isDirectoryContaining("glob:**/tinyheap-worker*");
      } finally {
        parent.destroyForcibly().waitFor();
      }
      FileLock lock = null;
      for (int i = 0; i < 500 && lock == null; i++) {
        Thread.sleep(20);
        lock = channel.tryLock();
      }
      assertThat(lock).isNotNull();
      assertThat(folder).isDirectoryNotContaining("glob:**/tinyheap-worker*");
    }
  }

  /** An agent that does nothing. */
  public static final class Idle {
    private Idle() {}

    public static void premain(String options) {}
  }

  static class Deleting {
    @Test
    void deletesTheAgentsJar() throws IOException {
      Raw.discard(Raw.open());
      Files.delete(file("idle.jar"));
    }
  }

  @Test
  void aWorkerThatCannotStartFailsTheRunAndSaysWhy() throws Exception {
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().put(Attributes.Name.MANIFEST_VERSION, "1.0");
    manifest.getMainAttributes().putValue("Premain-Class", Idle.class.getName());
    Path jar = folder.resolve("idle.jar");
    new JarOutputStream(Files.newOutputStream(jar), manifest).close();

    Fork fork = Fork.await(start(Deleting.class, "-javaagent:" + jar));

    assertThat(fork.output())
        .containsSubsequence("could not start its worker JVM", "idle.jar", "1 passed and 1 failed");
  }

  static class Describing {
    @Test
    void describesItsJvm() throws IOException {
      Raw.discard(Raw.open());
      if (isFirst("ran")) {
        System.setProperty("case.late", "a \"late\" value");
      }
      List<String> flags = ManagementFactory.getRuntimeMXBean().getInputArguments();
      String jvm =
          String.join(
              "|",
              "debugged=" + flags.toString().contains("jdwp"),
              "limited=" + flags.contains("-Xmx200m"),
              System.getProperty("case.late"),
              Path.of(".").toRealPath().toString());
      Files.write(file("jvms"), List.of(jvm), CREATE, APPEND);
    }
  }

  @Test
  void aWorkerHasThePropertiesFlagsAndFolderButNoDebugAgent() throws Exception {
    String debug = "-agentlib:jdwp=transport=dt_socket,server=y,suspend=n,address=127.0.0.1:0";

    Fork.await(start(Describing.class, debug)).assertPassed(1);

    String same = "|limited=true|a \"late\" value|" + Path.of(".").toRealPath();
    assertThat(Files.readAllLines(folder.resolve("jvms")).stream().distinct())
        .containsExactly("debugged=true" + same, "debugged=false" + same);
  }

  static class Compiling {
    @Test
    void namesItsCompilerLimits() throws IOException {
      Raw.discard(Raw.open());
      if (!isFirst("ran")) {
        Files.write(
            file("limits"),
            ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
                .filter(flag -> flag.startsWith("-XX:TieredStopAtLevel="))
                .map(flag -> flag.substring(flag.indexOf('=') + 1))
                .toList());
      }
    }
  }

  /** The test JVM has the limits 1 and 3. They must come last, so that they win. */
  @ParameterizedTest
  @CsvSource({"1, 1 3", "2, 1 1 3"})
  void aWorkerIsKeptFromTheSecondCompilerIfNoProcessorIsSpare(int workers, String limits)
      throws Exception {
    Fork.await(
            start(
                Compiling.class,
                "-XX:TieredStopAtLevel=3",
                "-XX:ActiveProcessorCount=2",
                "-Dtinyheap.sweep.workers=" + workers))
        .assertPassed(1);

    assertThat(String.join(" ", Files.readAllLines(folder.resolve("limits")))).isEqualTo(limits);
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
      meet("opens", "grows");
      Raw.discard(Raw.openCarelessly());
    }

    @Test
    void grows() throws Exception {
      meet("grows", "opens");
      long head = Raw.open();
      Raw.growCarelessly(head);
      Raw.discard(head);
    }

    /** In a worker, a test gets past this only while the other is being swept too. */
    private static void meet(String own, String other) throws Exception {
      if (!isFirst(own + " ran") && isFirst(own + " waits")) {
        for (int i = 0; i < 3000 && !Files.exists(file(other + " waits")); i++) {
          Thread.sleep(10);
        }
        if (Files.exists(file(other + " waits"))) {
          Files.createFile(file(own + " met"));
        }
      }
    }
  }

  @Test
  void twoWorkersSweepSideBySide() throws Exception {
    Fork fork = Fork.await(start(Meeting.class, "-Dtinyheap.sweep.workers=2"));

    assertThat(fork.output())
        .contains("openCarelessly leaks", "growCarelessly leaks", "2 passed and 2 failed");
    assertThat(folder.resolve("opens met")).exists();
    assertThat(folder.resolve("grows met")).exists();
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
