package dev.tinyheap.core.forks;

import dev.tinyheap.core.config.Build;
import dev.tinyheap.core.config.CommandRun;
import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.forks.Journal.Fork;
import dev.tinyheap.core.report.ConsoleSummary;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.core.report.SharedFiles;
import dev.tinyheap.core.source.ProjectFiles;
import java.io.IOException;
import java.lang.management.ManagementFactory;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;

/**
 * Hands a JVM's results on: to the command, if there is one, which joins them all at its end.
 * Otherwise the JVMs that share a report folder join them as they go. They are of one run if one
 * build has forked them, or if their lifetimes overlap; all others are dropped.
 */
public final class Forks {
  private final Optional<CommandRun> command = CommandRun.current();
  private final ReportFolder reports;
  private final boolean isFork;
  private final Fork own;

  public Forks(ReportFolder reports, LauncherSession session, String module) {
    this.reports = reports;
    isFork = command.isEmpty() && !session.isNested() && Build.isFork();
    long pid = ProcessHandle.current().pid();
    long start =
        session.isFirst() && command.isEmpty()
            ? ManagementFactory.getRuntimeMXBean().getStartTime()
            : session.start();
    own =
        new Fork(
            pid + "-" + System.nanoTime() + ".fork",
            isFork ? Build.id() : "",
            pages(reports),
            pid,
            start,
            Journal.RUNNING,
            new RunResults());
    own.results().modules.add(module);
  }

  private static String pages(ReportFolder reports) {
    try {
      return reports.folder().toString();
    } catch (InvalidPathException saidAtTheEnd) {
      return "";
    }
  }

  /** Takes an earlier run's index away, so that it cannot be mistaken for this one's. */
  public Journal begin() {
    try {
      if (command.isPresent()) {

        return Journal.open(command.get().folder(), own, true);
      }
      if (reports.wants(true)) {
        SharedFiles.locked(
            folder().resolve("lock"),
            () -> {
              if (join(own).size() == 1) {
                reports.deleteIndex();
              }
            });
        return Journal.open(folder(), own, false);
      }
    } catch (IOException | RuntimeException unwritable) {
      // The end of the run says so.
    }
    return Journal.none();
  }

  public void end(RunResults results) {
    Fork ended = own.ended(System.currentTimeMillis(), results);
    RunResults all = results;
    String link = "";
    try {
      if (command.isPresent()) {

        Journal.write(command.get().folder(), ended);
        return;
      }
      if (reports.wants(true)) {
        all = writeIndex(ended);
        link = "Report: " + reports.index().toUri();
      }
    } catch (IOException | RuntimeException e) {
      link = "The report could not be written: " + e;
    }
    System.err.println(isFork ? ConsoleSummary.ofFork(all, link) : ConsoleSummary.of(all, link));
  }

  /** Writes the index of all forks that have ended, and returns their results. */
  private RunResults writeIndex(Fork ended) throws IOException {
    RunResults all = new RunResults();
    SharedFiles.locked(
        folder().resolve("lock"),
        () -> {
          join(ended).stream()
              .filter(fork -> fork.end() != Journal.RUNNING)
              .forEach(fork -> all.add(fork.results()));
          reports.writeIndex(all, new ProjectFiles(Build.root()));
        });
    return all;
  }

  private List<Fork> join(Fork mine) throws IOException {
    Files.deleteIfExists(folder().resolve(mine.name()));
    List<Fork> others = Journal.readAll(folder());
    Journal.write(folder(), mine);
    List<Fork> run = new ArrayList<>(List.of(mine));
    for (int i = 0; i < run.size(); i++) {
      Fork member = run.get(i);
      List<Fork> joined = others.stream().filter(other -> areOfOneRun(member, other)).toList();
      others.removeAll(joined);
      run.addAll(joined);
    }
    for (Fork earlier : others) {
      Files.deleteIfExists(folder().resolve(earlier.name()));
    }
    run.sort(Comparator.comparingLong(Fork::start));
    return run;
  }

  private static boolean areOfOneRun(Fork one, Fork other) {
    return (!one.build().isEmpty() && one.build().equals(other.build()))
        || (one.start() < other.end() && other.start() < one.end());
  }

  private Path folder() throws IOException {
    return Files.createDirectories(reports.folder().resolve("forks"));
  }
}
