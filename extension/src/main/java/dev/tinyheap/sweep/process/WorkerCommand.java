package dev.tinyheap.sweep.process;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.io.File;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.net.URISyntaxException;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.charset.Charset;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.jar.Attributes;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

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

  /** These describe the JVM that has them. */
  private static final Pattern OWN_PROPERTIES =
      Pattern.compile(
          "sun\\.java\\.command|sun\\.management\\..*|java\\.vm\\..*|jdk\\.module\\..*");

  private final List<String> flags = new ArrayList<>();
  private final String classPath;
  final WorkerProtocol.Start start;

  /**
   * The worker's class path also has what these loaders have, as under a console launcher.
   *
   * @param workers how many will run at once
   */
  public WorkerCommand(
      Collection<@Nullable ClassLoader> loaders, RunExecutor.Setup setup, int workers) {
    List<String> own = ManagementFactory.getRuntimeMXBean().getInputArguments();
    flags.addAll(List.of("-XX:+IgnoreUnrecognizedVMOptions", "-XX:-CreateCoredumpOnCrash"));
    flags.addAll(WorkerTuning.flags(workers, own));
    own.stream().filter(flag -> !LEFT_OUT.matcher(flag).matches()).forEach(flags::add);
    // A crash with no stack has no line to blame, and would pass for a report of the failure.
    flags.addAll(List.of("-XX:-OmitStackTraceInFastThrow", "-XX:+StackTraceInThrowable"));
    if (WorkerMain.class.getModule().isNamed()) {
      flags.add("--add-modules=" + WorkerMain.class.getModule().getName());
    }
    flags.add("-D" + Parameters.SWEEP_RUN + "=true");
    // Surefire replaces the class path's property with one that lacks its provider and the
    // launcher.
    Set<String> entries =
        new LinkedHashSet<>(
            List.of(
                System.getProperty("surefire.real.class.path", ""),
                ManagementFactory.getRuntimeMXBean().getClassPath()));
    loaders.forEach(loader -> addEntries(loader, entries));
    addEntries(WorkerMain.class.getClassLoader(), entries);
    entries.remove("");
    classPath = String.join(File.pathSeparator, entries);
    Map<String, String> properties = new HashMap<>();
    for (String name : System.getProperties().stringPropertyNames()) {
      String value = System.getProperty(name);
      if (value != null && !OWN_PROPERTIES.matcher(name).matches()) {
        properties.put(name, value);
      }
    }
    properties.put("jacoco-agent.output", "none"); // For classes that were instrumented offline.
    start = new WorkerProtocol.Start(properties, setup);
  }

  /** Tells whether this JVM has one. A Java debugger cannot come to a JVM that started without. */
  public static boolean hasDebugger() {
    return ManagementFactory.getRuntimeMXBean().getInputArguments().stream()
        .anyMatch(flag -> flag.matches(DEBUGGER));
  }

  private static void addEntries(@Nullable ClassLoader loader, Set<String> entries) {
    if (loader == null) {
      return;
    }
    addEntries(loader.getParent(), entries);
    for (URL url : loader instanceof URLClassLoader listed ? listed.getURLs() : new URL[0]) {
      if (url.getProtocol().equals("file")) {
        try {
          entries.add(Path.of(url.toURI()).toString());
        } catch (URISyntaxException | IllegalArgumentException notEscaped) {
          entries.add(url.getPath());
        }
      }
    }
  }

  /** Writes the files that the command needs into a folder of the worker's own. */
  ProcessBuilder in(Path folder) throws IOException {
    List<String> command =
        new ArrayList<>(
            List.of(Path.of(System.getProperty("java.home"), "bin", "java").toString()));
    command.addAll(flags);
    command.add("-XX:ErrorFile=" + CrashLog.fileIn(folder));
    if (!Agent.isOnCommandLine()) {
      command.add("-javaagent:" + writeAgent(folder.resolve("agent.jar")));
    }
    // A class path may be longer than a command line can be.
    String quoted = classPath.replace("\\", "\\\\").replace("\"", "\\\"");
    Charset charset = Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));
    command.add(
        "@"
            + Files.write(
                folder.resolve("arguments"), ("-cp \"" + quoted + "\"\n").getBytes(charset)));
    command.addAll(List.of(WorkerMain.class.getName(), folder.toString()));
    ProcessBuilder builder = new ProcessBuilder(command);
    // What these hold is among the flags already.
    builder
        .environment()
        .keySet()
        .removeAll(List.of("JAVA_TOOL_OPTIONS", "JDK_JAVA_OPTIONS", "_JAVA_OPTIONS"));
    return builder;
  }

  /** Deletes a worker's folder as far as it can. */
  static void delete(Path folder) {
    for (File file : Objects.requireNonNullElse(folder.toFile().listFiles(), new File[0])) {
      file.delete();
    }
    folder.toFile().delete();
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
