package dev.tinyheap.core.config;

import dev.tinyheap.agent.ChildProcesses;
import dev.tinyheap.core.forks.Journal;
import dev.tinyheap.core.report.SharedFiles;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Locale;
import java.util.Map;
import java.util.Optional;
import java.util.Properties;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.ConcurrentHashMap;

/**
 * One run of the command, as it and the JVMs of its build share it: through a temporary folder that
 * holds the settings, and to which each test JVM adds its {@link Journal}.
 *
 * @param root where the command was started
 * @param reports where it will put its report
 * @param settings the parameters that it was given
 */
public record CommandRun(Path folder, Path root, Path reports, Map<String, String> settings) {
  /** The system property that names the folder. */
  public static final String PROPERTY = ChildProcesses.COMMAND;

  private static final String PROGRESS = ".progress";
  private static final String FILE = "command.properties";

  private static final class Current {
    static final Set<String> TOLD = ConcurrentHashMap.newKeySet();
    static final Optional<CommandRun> RUN =
        Optional.ofNullable(System.getProperty(PROPERTY)).map(Path::of).flatMap(CommandRun::in);
  }

  /** Returns the run that this JVM is a part of. */
  public static Optional<CommandRun> current() {
    return Current.RUN;
  }

  /** Returns nothing if the command has ended. */
  public static Optional<CommandRun> in(Path folder) {
    Properties all = new Properties();
    try (InputStream in = Files.newInputStream(folder.resolve(FILE))) {
      all.load(in);
    } catch (IOException ended) {
      return Optional.empty();
    }
    Path root = Path.of((String) all.remove("root"));
    Path reports = Path.of((String) all.remove("reports"));
    Map<String, String> settings = new TreeMap<>();
    for (String name : all.stringPropertyNames()) {
      settings.put(name, all.getProperty(name));
    }
    return Optional.of(new CommandRun(folder, root, reports, settings));
  }

  public void write() throws IOException {
    Properties all = new Properties();
    all.putAll(settings);
    all.setProperty("root", root.toString());
    all.setProperty("reports", reports.toString());
    try (OutputStream out = Files.newOutputStream(folder.resolve(FILE))) {
      all.store(out, null);
    }
  }

  /** What a JVM tells the command of its module. */
  public enum Note {
    /** A build tool has started a JVM for tests there. */
    FORK,
    /** A test framework has been loaded there. */
    FRAMEWORK,
    /** A JVM could not watch its tests. */
    UNWATCHED,
    /** Some tests ran unwatched, which is no failure if others were watched. */
    PASSED_OVER;

    public String suffix() {
      return "." + name().toLowerCase(Locale.ROOT) + ".note";
    }
  }

  /** Returns false if there is no command. The note's first line is the module's folder. */
  public static boolean tell(Note note, String why) {
    String content = System.getProperty("basedir", System.getProperty("user.dir")) + "\n" + why;
    try {
      if (current().isPresent() && Current.TOLD.add(content)) {
        Files.writeString(
            current().get().folder.resolve(content.hashCode() + note.suffix()), content);
      }
    } catch (IOException ended) {
      // Nobody is left to tell.
    }
    return current().isPresent();
  }

  /**
   * Has the command print a line, since a build may hide this JVM's output. Returns false if there
   * is no command.
   */
  public static boolean print(String line) {
    try {
      if (current().isPresent()) {
        SharedFiles.replace(
            current().get().folder.resolve(ProcessHandle.current().pid() + PROGRESS),
            line.getBytes(StandardCharsets.UTF_8));
      }
    } catch (IOException ended) {
      // Nobody is left to print it.
    }
    return current().isPresent();
  }

  /** Prints the lines that JVMs have asked for since the last call. */
  public void printProgress() {
    try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "*" + PROGRESS)) {
      for (Path file : files) {
        System.err.println(Files.readString(file));
        Files.delete(file);
      }
    } catch (IOException ended) {
      // The next call will do.
    }
  }

  /** Adds what the command assumes where a project says nothing. */
  public Parameters withDefaults(Parameters own) {
    return new Parameters(name -> own.lookup().apply(name).or(() -> defaultOf(name, own)));
  }

  private Optional<String> defaultOf(String name, Parameters own) {
    return switch (name) {
      case "tinyheap.report.dir" -> Optional.of(reports.toString());
      // Tests that run at the same time would be blamed for each other's allocations.
      case "tinyheap.threads" ->
          own.text("junit.jupiter.execution.parallel.enabled").orElse("").equalsIgnoreCase("true")
              ? Optional.empty()
              : Optional.of("ALL");
      default -> Optional.empty();
    };
  }
}
