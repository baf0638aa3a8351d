package dev.tinyheap.command;

import dev.tinyheap.agent.Premain;
import dev.tinyheap.core.config.CommandRun;
import java.lang.instrument.Instrumentation;
import java.net.URISyntaxException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;

/**
 * What the jar does as {@code -javaagent}. It runs in every JVM of a build, most of which have no
 * tests, so it loads few classes and links no lambda.
 */
public final class AgentStart {
  private AgentStart() {}

  /** Takes the folder of a running command, or "" if the user has passed the flag. */
  public static void start(String folder, Instrumentation instrumentation) {
    if (!folder.isEmpty() && System.getProperty(CommandRun.PROPERTY) == null) {
      Optional<CommandRun> run = CommandRun.in(Path.of(folder));
      if (run.isEmpty() || outlivesBuilds()) {
        return;
      }
      System.setProperty(CommandRun.PROPERTY, folder);
      for (Map.Entry<String, String> setting : run.get().settings().entrySet()) {
        System.getProperties().putIfAbsent(setting.getKey(), setting.getValue());
      }
    }
    Premain.premain(null, instrumentation);
  }

  /** Gradle's daemon runs no tests itself, and could hand our settings to a later build. */
  private static boolean outlivesBuilds() {
    return System.getProperty("sun.java.command", "").startsWith("org.gradle.launcher.");
  }

  static Path ownJar() {
    try {
      return Path.of(AgentStart.class.getProtectionDomain().getCodeSource().getLocation().toURI());
    } catch (URISyntaxException e) {
      throw new IllegalStateException(e);
    }
  }
}
