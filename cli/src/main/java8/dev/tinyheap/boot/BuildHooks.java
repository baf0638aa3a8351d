package dev.tinyheap.boot;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.File;
import java.io.IOException;
import java.lang.instrument.ClassFileTransformer;
import java.nio.file.Files;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.regex.Pattern;

/**
 * What the command does in every JVM of a build, however old: it keeps a build tool from hiding
 * tests, and notes which JVMs were meant to run some.
 */
public final class BuildHooks implements ClassFileTransformer {
  private static final String VARIABLE = "JAVA_TOOL_OPTIONS";
  private static final Pattern TEST_FORK =
      Pattern.compile("surefirebooter|ForkedBooter|Gradle Test Executor");
  private static final List<String> RUNS_TESTS =
      Arrays.asList(
          "org/junit/runner/notification/RunNotifier",
          "junit/framework/TestResult",
          "org/testng/TestRunner",
          "org/junit/platform/engine/ExecutionRequest");

  /** Each would let Gradle reuse, or keep for later builds, what has our agent in it. */
  private static final Pattern GRADLE_REUSE =
      Pattern.compile("--(no-)?(daemon|configuration-cache)");

  private static volatile String folder = "";
  private static volatile boolean runsTests;

  /** Why this JVM's tests cannot be watched, or "". */
  private final String obstacle;

  private volatile boolean metFramework;

  BuildHooks(String commandFolder, String obstacle) {
    folder = commandFolder;
    this.obstacle = obstacle;
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> redefined, ProtectionDomain domain, byte[] bytes) {
    if ("java/lang/ProcessBuilder".equals(name)) {
      // From Java 9 on, the public method and a pipeline both call a private one.
      return FirstLocalFilter.weave(
          bytes,
          "start",
          System.getProperty("java.specification.version").startsWith("1.") ? "()" : "([",
          name,
          "starting");
    }
    if ("org/gradle/launcher/GradleMain".equals(name)) {
      return FirstLocalFilter.weave(bytes, "main", "([", "[Ljava/lang/String;", "gradleArguments");
    }
    if (name != null
        && (name.startsWith("org/junit/")
            || name.startsWith("junit/")
            || name.startsWith("org/testng/"))) {
      meetFramework(name);
    }
    return null;
  }

  private void meetFramework(String name) {
    if (!metFramework) {
      metFramework = true;
      note("framework", System.getProperty("user.dir"), "");
    }
    if (!runsTests && RUNS_TESTS.contains(name) && !isOnlyListing()) {
      runsTests = true;
      if (!obstacle.isEmpty()) {
        System.err.println("TinyHeap: these tests will NOT be watched. " + obstacle);
        note("unwatched", System.getProperty("basedir", System.getProperty("user.dir")), obstacle);
      }
    }
  }

  private static boolean isOnlyListing() {
    return Arrays.stream(new Throwable().getStackTrace())
        .anyMatch(frame -> frame.getMethodName().equals("getSuites"));
  }

  /** Puts our flag back where a module has set the variable itself. Woven code calls this. */
  public static Object starting(Object builder) {
    try {
      passFlagOn((ProcessBuilder) builder);
    } catch (IOException ended) {
      // The command is over.
    }
    return builder;
  }

  private static void passFlagOn(ProcessBuilder builder) throws IOException {
    File flag = new File(folder, "flag");
    boolean isTestFork =
        TEST_FORK.matcher(String.join(" ", builder.command())).find()
            && !TEST_FORK.matcher(System.getProperty("sun.java.command", "")).find();
    if ((isTestFork || !runsTests) && flag.isFile()) {
      String ours = new String(Files.readAllBytes(flag.toPath()), UTF_8);
      builder
          .environment()
          .merge(VARIABLE, ours, (own, same) -> own.contains(ours) ? own : ours + " " + own);
    }
    if (isTestFork) {
      note(
          "fork",
          (builder.directory() != null ? builder.directory() : new File("")).getCanonicalPath(),
          "");
    }
  }

  /** Adds our script, whatever shell or wrapper has started Gradle. Woven code calls this. */
  public static Object gradleArguments(Object given) {
    File script = new File(folder, "tinyheap.gradle");
    if (!script.isFile()) {
      return given;
    }
    List<String> arguments =
        new ArrayList<>(Arrays.asList("--init-script", script.getPath(), "--no-daemon"));
    Arrays.stream((String[]) given)
        .filter(each -> !GRADLE_REUSE.matcher(each).matches())
        .forEach(arguments::add);
    // Unlike an option, a property does no harm to a version that does not know it.
    int end = arguments.contains("--") ? arguments.indexOf("--") : arguments.size();
    arguments.addAll(
        end,
        Arrays.asList(
            "-Dorg.gradle.configuration-cache=false",
            "-Dorg.gradle.unsafe.configuration-cache=false",
            "-Dorg.gradle.unsafe.isolated-projects=false"));
    return arguments.toArray(new String[0]);
  }

  /** Writes what the command's {@code ModuleCheck} reads. */
  private static void note(String kind, String module, String text) {
    String content = module + "\n" + text;
    try {
      if (!folder.isEmpty()) {
        Files.write(
            new File(folder, content.hashCode() + "." + kind + ".note").toPath(),
            content.getBytes(UTF_8));
      }
    } catch (IOException ended) {
      // The command is over.
    }
  }
}
