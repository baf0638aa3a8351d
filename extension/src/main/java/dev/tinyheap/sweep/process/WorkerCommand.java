package dev.tinyheap.sweep.process;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.core.config.ClassPath;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.test.JvmAtStart;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import java.util.jar.Attributes;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** How to start a JVM that is like this one, less its debugger, coverage and recordings. */
public final class WorkerCommand {
  private static final String DEBUGGER = "-agentlib:jdwp.*|-Xrunjdwp.*";
  private static final Pattern LEFT_OUT =
      Pattern.compile(
          "(?is)-javaagent:(.*[/\\\\])?[^/\\\\=]*(jacoco|cobertura|clover|coverage|kover|jcov|debugger-agent|idea_rt)[^/\\\\=]*(=.*)?"
              + "|"
              + DEBUGGER
              + "|-javaagent:.*[=,]destfile=.*|-Xdebug|-Xlog.*|-verbose.*|-Dcom\\.sun\\.management\\..*|-Djdk\\.module\\.main=.*"
              + "|-XX:(StartFlightRecording|ErrorFile|OnError|OnOutOfMemoryError|ArchiveClassesAtExit|\\+HeapDump|\\+ShowMessageBoxOnError).*|[^-].*");
  private static final Pattern OTHER_AGENT =
      Pattern.compile("(?s)-(javaagent|agentlib|agentpath):(?![^=]*tinyheap[^/\\\\=]*\\.jar).*");

  private final List<String> flags = new ArrayList<>();
  final Consumer<String> notices;

  /** The agents to leave out, in the order in which that is tried: none, each, all. */
  private final List<List<String>> omissions = new ArrayList<>(List.of(List.of()));

  private volatile int attempt;
  final WorkerProtocol.Start start;

  /**
   * Describes the workers for these tests.
   *
   * @param usesC2 whether the JIT's second compiler is likely to pay
   */
  public WorkerCommand(
      List<Class<?>> tests, RunExecutor.Setup setup, boolean usesC2, Consumer<String> notices) {
    this.notices = notices;
    List<String> own = ManagementFactory.getRuntimeMXBean().getInputArguments();
    flags.addAll(List.of("-XX:+IgnoreUnrecognizedVMOptions", "-XX:-CreateCoredumpOnCrash"));
    flags.addAll(WorkerTuning.flags(usesC2, own));
    own.stream().filter(flag -> !LEFT_OUT.matcher(flag).matches()).forEach(flags::add);
    // A crash with no stack has no line to blame, and would pass for a report of the failure.
    flags.addAll(List.of("-XX:-OmitStackTraceInFastThrow", "-XX:+StackTraceInThrowable"));
    if (WorkerMain.class.getModule().isNamed()) {
      flags.add("--add-modules=" + WorkerMain.class.getModule().getName());
    }
    flags.addAll(
        List.of(
            "-D" + Parameters.SWEEP_RUN + "=true",
            "-cp",
            String.join(File.pathSeparator, ClassPath.of(tests))));
    List<String> agents = flags.stream().filter(OTHER_AGENT.asMatchPredicate()).toList();
    agents.forEach(agent -> omissions.add(List.of(agent)));
    if (agents.size() > 1) {
      omissions.add(agents);
    }
    start = new WorkerProtocol.Start(JvmAtStart.of(tests.get(0)), setup);
  }

  /** Tells whether this JVM has one. A Java debugger cannot come to a JVM that started without. */
  public static boolean hasDebugger() {
    return ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
        .anyMatch(flag -> flag.matches(DEBUGGER));
  }

  /**
   * Starts a worker, and waits until it is ready. Another agent may keep it from that, as one that
   * wants a port which this JVM holds, so it is then tried without.
   *
   * @throws IOException saying why the first attempt has failed
   */
  WorkerJvm start() throws IOException, InterruptedException {
    IOException first = null;
    for (int i = attempt; i < omissions.size(); i++) {
      try {
        WorkerJvm worker = WorkerJvm.start(this, omissions.get(i));
        attempt = i;
        // An agent's options may hold a password.
        omissions
            .get(i)
            .forEach(
                agent ->
                    notices.accept(
                        "the sweep runs without "
                            + agent.split("=", 2)[0]
                            + ", since no second JVM starts with it."));
        return worker;
      } catch (IOException e) {
        first = first != null ? first : e;
      }
    }
    throw requireNonNull(first);
  }

  /** Writes the files that the command needs into a folder of the worker's own. */
  ProcessBuilder in(Path folder, List<String> without) throws IOException {
    List<String> arguments = new ArrayList<>(flags);
    arguments.removeAll(without);
    arguments.add("-XX:ErrorFile=" + CrashLog.fileIn(folder));
    if (!Agent.isOnCommandLine()) {
      arguments.add("-javaagent:" + writeAgent(folder.resolve("agent.jar")));
    }
    // In a file, since other users can read a command line, and its length is limited.
    String text = arguments.stream().map(WorkerCommand::quote).collect(Collectors.joining("\n"));
    Path file =
        Files.write(
            folder.resolve("arguments"),
            text.getBytes(Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"))));
    ProcessBuilder builder =
        new ProcessBuilder(
            Path.of(System.getProperty("java.home"), "bin", "java").toString(),
            "@" + file,
            WorkerMain.class.getName(),
            folder.toString());
    // What these hold is among the flags already.
    builder
        .environment()
        .keySet()
        .removeAll(List.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
    return builder;
  }

  private static String quote(String argument) {
    return '"'
        + argument
            .replace("\\", "\\\\")
            .replace("\"", "\\\"")
            .replace("\n", "\\n")
            .replace("\r", "\\r")
        + '"';
  }

  /** It only names the class, which is on the class path. That is quicker than attaching. */
  private static Path writeAgent(Path jar) throws IOException {
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().put(Attributes.Name.MANIFEST_VERSION, "1.0");
    manifest.getMainAttributes().putValue("Premain-Class", "dev.tinyheap.agent.Premain");
    manifest.getMainAttributes().putValue("Can-Retransform-Classes", "true");
    new JarOutputStream(Files.newOutputStream(jar), manifest).close();
    return jar;
  }
}
