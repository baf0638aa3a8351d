package dev.tinyheap.suites;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.io.ObjectInputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/** Another project's released tests, run in a child JVM with TinyHeap. */
final class ThirdPartySuite {
  static final ThirdPartySuite ARROW =
      named(
          "arrow",
          "-ea",
          "--add-opens=java.base/java.nio=ALL-UNNAMED",
          "-Duser.timezone=UTC",
          "-Darrow.vector.max_allocation_bytes=2097151");

  static final ThirdPartySuite NETTY =
      named(
          "netty",
          "-ea:io.netty...",
          "--add-opens=java.base/java.nio=ALL-UNNAMED",
          "-Dio.netty.tryReflectionSetAccessible=true");

  static final ThirdPartySuite ARROW_10 =
      underAgent(
          "arrow-10",
          JUnit4Child.class,
          "-ea",
          "--add-opens=java.base/java.nio=ALL-UNNAMED",
          "-Duser.timezone=UTC",
          "-Darrow.vector.max_allocation_bytes=1048576");

  static final ThirdPartySuite DATASKETCHES =
      underAgent(
          "datasketches-memory",
          TestNgChild.class,
          "--add-opens=java.base/java.nio=ALL-UNNAMED",
          "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
          "--add-opens=java.base/jdk.internal.misc=ALL-UNNAMED",
          "--add-opens=java.base/jdk.internal.ref=ALL-UNNAMED");

  static final ThirdPartySuite LUCENE = underAgent("lucene", JUnit4Child.class, "-ea");

  private static final Duration TIMEOUT = Duration.ofMinutes(10);

  private final String name;
  private final Class<?> main;
  private final List<String> flags;
  private final List<String> classes;

  private ThirdPartySuite(String name, Class<?> main, List<String> flags, List<String> classes) {

    this.main = main;
    this.name = name;
    this.flags = flags;
    this.classes = classes;
  }

  private static ThirdPartySuite named(String name, String... flags) {
    return new ThirdPartySuite(
        name, Child.class, List.of(flags), resource(name + ".txt").lines().toList());
  }

  /** Has only its own libraries on the class path, and all of TinyHeap in the agent's jar. */
  private static ThirdPartySuite underAgent(String name, Class<?> main, String... flags) {
    List<String> all = new ArrayList<>(List.of(flags));
    all.add("-javaagent:" + Path.of("../../cli/target/tinyheap.jar").toAbsolutePath().normalize());
    return new ThirdPartySuite(name, main, all, resource(name + ".txt").lines().toList());
  }

  /** Adds test classes of this module. Name them so that Surefire does not run them itself. */
  ThirdPartySuite plus(Class<?>... extra) {
    return new ThirdPartySuite(
        name,
        main,
        flags,
        Stream.concat(classes.stream(), Arrays.stream(extra).map(Class::getName)).toList());
  }

  /** Runs these classes in place of the suite's, on the same class path. */
  ThirdPartySuite only(String... classNames) {
    return new ThirdPartySuite(name, main, flags, List.of(classNames));
  }

  /** Starts TinyHeap's agent with the JVM, so that it need not attach itself. */
  ThirdPartySuite withJavaAgent() {
    String jar =
        Arrays.stream(resource("common.classpath").split(File.pathSeparator))
            .filter(entry -> entry.contains("tinyheap-agent"))
            .findFirst()
            .orElseThrow();
    return withFlag("-javaagent:" + jar.strip());
  }

  ThirdPartySuite withFlag(String flag) {
    return new ThirdPartySuite(
        name, main, Stream.concat(flags.stream(), Stream.of(flag)).toList(), classes);
  }

  /** Runs in a new folder under {@code target}. Each parameter is {@code name=value}. */
  ChildRun run(String... parameters) {
    try {
      return runIn(newFolder(), parameters);
    } catch (IOException | InterruptedException | ClassNotFoundException e) {
      throw new IllegalStateException("cannot run the suite of " + name, e);
    }
  }

  Path newFolder() throws IOException {
    return Files.createTempDirectory(
        Files.createDirectories(Path.of("target", "runs").toAbsolutePath()), name + "-");
  }

  ChildRun runIn(Path folder, String... parameters)
      throws IOException, InterruptedException, ClassNotFoundException {
    // Arrow's tests write their files into "target".
    Path reports = Files.createDirectory(folder.resolve("target")).resolve("tinyheap");
    Path log = folder.resolve("console.txt");
    long start = System.nanoTime();
    Process child =
        new ProcessBuilder(command(reports, parameters))
            .directory(folder.toFile())
            .redirectErrorStream(true)
            .redirectOutput(log.toFile())
            .start();
    try {
      if (!child.waitFor(TIMEOUT.toSeconds(), TimeUnit.SECONDS)) {
        throw new AssertionError("not done after " + TIMEOUT.toMinutes() + " minutes; see " + log);
      }
    } finally {
      child.destroyForcibly();
    }
    Duration wall = Duration.ofNanos(System.nanoTime() - start);
    String console = new String(Files.readAllBytes(log), UTF_8);
    Path results = folder.resolve(TestResults.FILE);
    if (child.exitValue() != 0 || !Files.exists(results)) {
      throw new AssertionError("the JVM ended with status " + child.exitValue() + ":\n" + console);
    }
    try (var in = new ObjectInputStream(Files.newInputStream(results))) {
      List<TestResult> verdicts = List.of((TestResult[]) in.readObject());
      return new ChildRun(verdicts, console, reports, wall, (Duration) in.readObject());
    }
  }

  private List<String> command(Path reports, String[] parameters) {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(flags);
    command.add("-Dtinyheap.report.dir=" + reports);
    Arrays.stream(parameters).forEach(parameter -> command.add("-D" + parameter));
    command.add("-cp");
    command.add(
        String.join(
            File.pathSeparator,
            System.getProperty("test.classes.dir"),
            main == Child.class
                ? resource(name + ".classpath") + File.pathSeparator + resource("common.classpath")
                : Path.of("target", "lib", name).toAbsolutePath() + File.separator + "*"));
    command.add(main.getName());
    command.addAll(classes);
    return command;
  }

  static String resource(String file) {
    try (InputStream in = ThirdPartySuite.class.getResourceAsStream(file)) {
      return new String(in.readAllBytes(), UTF_8);
    } catch (IOException e) {
      throw new IllegalStateException("cannot read " + file, e);
    }
  }
}
