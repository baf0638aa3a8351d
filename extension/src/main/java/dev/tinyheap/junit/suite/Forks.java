package dev.tinyheap.junit.suite;

import dev.tinyheap.junit.finding.RunResults;
import dev.tinyheap.junit.report.ReportFolder;
import dev.tinyheap.junit.report.SharedFiles;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.ObjectInputFilter;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.Serializable;
import java.lang.management.ManagementFactory;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Joins the results of the JVMs that share a report folder. Each keeps a file there. They are of
 * one run if one Maven build has forked them, or if their lifetimes overlap; all others are
 * dropped.
 */
final class Forks {
  /** Surefire gives its forks the time at which the build began. */
  private static final Pattern BUILD = Pattern.compile(" (\\S+)-jvmRun[0-9]+ surefire");

  private static final ObjectInputFilter OURS =
      ObjectInputFilter.Config.createFilter("dev.tinyheap.junit.**;java.util.*;java.lang.*;!*");
  private static final long RUNNING = Long.MAX_VALUE;

  /**
   * One JVM's part in a run.
   *
   * @param build "" if it is not known
   * @param end {@link #RUNNING} until it has its results
   */
  private record Fork(String name, String build, long pid, long start, long end, RunResults results)
      implements Serializable {
    boolean belongsWith(Fork other) {
      return (build.isEmpty() || other.build.isEmpty())
          ? start < other.end && other.start < end
          : build.equals(other.build);
    }

    Fork ended(long time, RunResults found) {
      return new Fork(name, build, pid, start, time, found);
    }
  }

  private final ReportFolder reports;
  private final Fork own;

  Forks(ReportFolder reports, LauncherSession session) {
    this.reports = reports;
    Matcher build =
        BUILD.matcher(session.isNested() ? "" : System.getProperty("sun.java.command", ""));
    long pid = ProcessHandle.current().pid();
    long start =
        session.isFirst() ? ManagementFactory.getRuntimeMXBean().getStartTime() : session.start();
    own =
        new Fork(
            pid + "-" + System.nanoTime() + ".fork",
            build.find() ? build.group(1) : "",
            pid,
            start,
            RUNNING,
            new RunResults());
  }

  /** Takes an earlier run's index away, so that it cannot be mistaken for this one's. */
  void begin() throws IOException {
    SharedFiles.locked(
        folder().resolve("lock"),
        () -> {
          if (join(own).size() == 1) {
            reports.deleteIndex();
          }
        });
  }

  /** Writes the index of all forks that have ended, and returns their results. */
  RunResults end(RunResults results) throws IOException {
    RunResults all = new RunResults();
    SharedFiles.locked(
        folder().resolve("lock"),
        () -> {
          join(own.ended(System.currentTimeMillis(), results))
              .forEach(fork -> all.add(fork.results));
          reports.writeIndex(all);
        });
    return all;
  }

  private List<Fork> join(Fork mine) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
      out.writeObject(mine);
    }
    SharedFiles.replace(folder().resolve(mine.name), bytes.toByteArray());
    List<Fork> others = new ArrayList<>();
    try (DirectoryStream<Path> files = Files.newDirectoryStream(folder(), "*.fork")) {
      for (Path file : files) {
        if (file.endsWith(mine.name)) {
          continue;
        }
        Fork fork = read(file);
        if (fork == null) {
          Files.delete(file);
        } else {
          others.add(fork);
        }
      }
    }
    List<Fork> run = new ArrayList<>(List.of(mine));
    for (int i = 0; i < run.size(); i++) {
      List<Fork> joined = others.stream().filter(run.get(i)::belongsWith).toList();
      others.removeAll(joined);
      run.addAll(joined);
    }
    for (Fork earlier : others) {
      Files.deleteIfExists(folder().resolve(earlier.name));
    }
    run.sort(Comparator.comparingLong(Fork::start));
    return run;
  }

  /** Returns null for a file of another release, or a damaged one. */
  private static @Nullable Fork read(Path file) {
    try (ObjectInputStream in =
        new ObjectInputStream(new ByteArrayInputStream(Files.readAllBytes(file)))) {
      in.setObjectInputFilter(OURS);
      Fork fork = (Fork) in.readObject();
      if (!file.getFileName().toString().equals(fork.name)) {
        return null;
      }
      if (fork.end != RUNNING || isAlive(fork)) {
        return fork;
      }
      RunResults lost = new RunResults();
      lost.unchecked.put("of this run's JVMs ended without leaving results.", 1L);
      return fork.ended(Files.getLastModifiedTime(file).toMillis(), lost);
    } catch (IOException | ClassNotFoundException | ClassCastException unreadable) {
      return null;
    }
  }

  /** A later process may have the same number. The system's start times can be a second off. */
  private static boolean isAlive(Fork fork) {
    return ProcessHandle.of(fork.pid)
        .filter(
            process ->
                process
                    .info()
                    .startInstant()
                    .map(start -> start.toEpochMilli() < fork.start + 2000)
                    .orElse(true))
        .isPresent();
  }

  private Path folder() throws IOException {
    return Files.createDirectories(reports.folder().resolve("forks"));
  }
}
