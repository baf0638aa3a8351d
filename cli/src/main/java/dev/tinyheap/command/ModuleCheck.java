package dev.tinyheap.command;

import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.config.Exclusions;
import dev.tinyheap.core.finding.RunResults;
import java.io.IOException;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.TreeMap;

/**
 * Makes sure that no module of a build has gone unwatched, or unswept, without its user's consent.
 */
final class ModuleCheck {
  private final Map<String, RunResults> byModule = new TreeMap<>();
  private final Exclusions exclusions;
  private final boolean sweeps;

  ModuleCheck(Exclusions exclusions, boolean sweeps) {
    this.exclusions = exclusions;
    this.sweeps = sweeps;
  }

  /** Takes the results of one test JVM. */
  void add(RunResults fork) {
    fork.modules.forEach(
        module -> byModule.computeIfAbsent(module, unused -> new RunResults()).add(fork));
  }

  /**
   * Adds a problem for each module that was not looked at, given the notes in the command's folder.
   */
  void judge(Path folder, RunResults all) throws IOException {
    Map<Path, String> unwatched = notes(folder, CommandRun.Note.UNWATCHED);
    Map<Path, String> passedOver = notes(folder, CommandRun.Note.PASSED_OVER);
    Set<Path> withFramework = notes(folder, CommandRun.Note.FRAMEWORK).keySet();
    for (Path module : notes(folder, CommandRun.Note.FORK).keySet()) {
      if (!withFramework.contains(module)) {
        passedOver.putIfAbsent(
            module,
            "Its test JVM has run neither JUnit nor TestNG, or JAVA_TOOL_OPTIONS did not reach it.");
      }
    }
    passedOver.forEach(
        (module, why) -> {
          RunResults seen = byModule.getOrDefault(Build.moduleAt(module), new RunResults());
          if (seen.watchedTests + seen.excludedTests > 0) {
            all.notices.add(
                "Some tests of " + Build.moduleAt(module) + " were not watched. " + why);
          } else {
            unwatched.putIfAbsent(module, why);
          }
        });
    unwatched.forEach(
        (module, why) -> {
          if (exclusions.coversModule(module)) {
            all.excludedModules.add(Build.moduleAt(module));
          } else {
            all.problems.add(
                "The tests of "
                    + Build.moduleAt(module)
                    + " were NOT watched. "
                    + why
                    + " To accept that: -D"
                    + Exclusions.NAME
                    + "="
                    + pathOf(module));
          }
        });
    if (sweeps) {
      byModule.forEach(
          (module, results) ->
              whyUnswept(results)
                  .ifPresent(
                      why -> all.problems.add("Nothing of " + module + " was swept. " + why)));
    }
  }

  /** A JVM that has a problem has said why. */
  private static Optional<String> whyUnswept(RunResults module) {
    if (!module.problems.isEmpty()) {
      return Optional.empty();
    }
    return !module.sweep.ran && module.allocatingTests > 0
        ? Optional.of(
            "It sets tinyheap.sweep=false, or its runner is one whose tests cannot be run again.")
        : module.sweep.whyNothingWasTried();
  }

  private static String pathOf(Path module) {
    return module.equals(Build.root())
        ? "."
        : module.startsWith(Build.root()) ? Build.moduleAt(module) : module.toString();
  }

  private static Map<Path, String> notes(Path folder, CommandRun.Note kind) throws IOException {
    Map<Path, String> notes = new TreeMap<>();
    try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "*" + kind.suffix())) {
      for (Path file : files) {
        String[] parts = Files.readString(file).split("\n", 2);
        notes.put(Path.of(parts[0]).toAbsolutePath().normalize(), parts[parts.length - 1]);
      }
    }
    return notes;
  }
}
