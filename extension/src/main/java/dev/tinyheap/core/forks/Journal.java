package dev.tinyheap.core.forks;

import dev.tinyheap.core.finding.RunResults;
import dev.tinyheap.core.report.SharedFiles;
import dev.tinyheap.heap.text.Text;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.ObjectInputFilter;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.OutputStream;
import java.io.Serializable;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.DirectoryStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * One test JVM's file. While tests run, records are appended to it, which the system keeps however
 * the JVM ends. At a proper end, the whole results replace them.
 */
public final class Journal {
  static final long RUNNING = Long.MAX_VALUE;

  private static final ObjectInputFilter OURS =
      ObjectInputFilter.Config.createFilter("dev.tinyheap.**;java.util.*;java.lang.*;!*");

  /** A record is one of these, the length of its content, and the content. */
  private static final byte FORK = 'J';

  private static final byte STARTED = 'S';
  private static final byte FINISHED = 'F';

  private static final byte FOUND = 'T';
  private static final int COUNTS = 2 * Long.BYTES;
  private static final int HEAD = 1 + Integer.BYTES;

  /**
   * One JVM's part in a run.
   *
   * @param name its file's
   * @param build "" if it is not known
   * @param reports the folder of its pages
   * @param end {@link #RUNNING} until it has its results
   */
  record Fork(
      String name, String build, String reports, long pid, long start, long end, RunResults results)
      implements Serializable {
    Fork ended(long time, RunResults found) {
      return new Fork(name, build, reports, pid, start, time, found);
    }

    /** A later process may have the same number. The system's start times can be a second off. */
    boolean isAlive() {
      return ProcessHandle.of(pid)
          .filter(
              process ->
                  process
                      .info()
                      .startInstant()
                      .map(began -> began.toEpochMilli() < start + 2000)
                      .orElse(true))
          .isPresent();
    }
  }

  // Not a channel, which an interrupted test would close.
  private @Nullable OutputStream out;

  private final boolean followsTests;

  private Journal(@Nullable OutputStream out, boolean followsTests) {
    this.followsTests = followsTests;
    this.out = out;
  }

  public static Journal none() {
    return new Journal(null, false);
  }

  /** Following the tests costs two writes for each, so it is done only for the command. */
  static Journal open(Path folder, Fork fork, boolean followsTests) throws IOException {
    write(folder, fork);
    return new Journal(
        new FileOutputStream(folder.resolve(fork.name).toFile(), true), followsTests);
  }

  /** Replaces a JVM's file. */
  static void write(Path folder, Fork fork) throws IOException {
    SharedFiles.replace(folder.resolve(fork.name), record(FORK, serialize(fork)));
  }

  public void started(String test) {
    if (followsTests) {
      append(STARTED, test.getBytes(StandardCharsets.UTF_8));
    }
  }

  public void finished(String test, RunResults results) {
    if (followsTests) {
      byte[] name = test.getBytes(StandardCharsets.UTF_8);
      append(
          FINISHED,
          ByteBuffer.allocate(COUNTS + name.length)
              .putLong(results.watchedTests)
              .putLong(results.allocatingTests)
              .put(name)
              .array());
    }
  }

  public void found(RunResults.Tally tally) {
    try {
      if (out != null) {
        append(FOUND, serialize(tally));
      }
    } catch (IOException unwritable) {
      close();
    }
  }

  public void close() {
    try {
      if (out != null) {
        out.close();
      }
    } catch (IOException nothingIsBuffered) {
      // So nothing is lost.
    }
    out = null;
  }

  private void append(byte type, byte[] content) {
    try {
      if (out != null) {
        out.write(record(type, content));
      }
    } catch (IOException unwritable) {
      close();
    }
  }

  private static byte[] record(byte type, byte[] content) {
    return ByteBuffer.allocate(HEAD + content.length)
        .put(type)
        .putInt(content.length)
        .put(content)
        .array();
  }

  private static byte[] serialize(Serializable object) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (ObjectOutputStream out = new ObjectOutputStream(bytes)) {
      out.writeObject(object);
    }
    return bytes.toByteArray();
  }

  public static String death(List<String> running) {
    return "A test JVM ended before its tests did"
        + (running.isEmpty()
            ? ""
            : ", while running " + Text.shorten(running.get(running.size() - 1), 300))
        + (running.size() > 1
            ? " (also under way: "
                + Text.shorten(String.join("; ", running.subList(0, running.size() - 1)), 600)
                + ")"
            : "")
        + ". What it had found until then is kept.";
  }

  /**
   * Hands over the results of each of a command's JVMs, with the folder in which it has written its
   * pages.
   */
  public static void collect(Path folder, BiConsumer<RunResults, Path> receiver)
      throws IOException {
    for (Fork fork : readAll(folder)) {
      receiver.accept(fork.results(), Path.of(fork.reports()));
    }
  }

  /**
   * Reads a folder's files, the oldest JVM first. One that has not ended properly gives what it has
   * found so far, and a problem.
   */
  static List<Fork> readAll(Path folder) throws IOException {
    List<Fork> forks = new ArrayList<>();
    try (DirectoryStream<Path> files = Files.newDirectoryStream(folder, "*.fork")) {
      for (Path file : files) {
        forks.add(read(file));
      }
    }
    forks.sort(Comparator.comparingLong(Fork::start));
    return forks;
  }

  private static Fork read(Path file) throws IOException {
    String name = file.getFileName().toString();
    ByteBuffer in = ByteBuffer.wrap(Files.readAllBytes(file));
    try {
      in.get();
      Fork fork = (Fork) deserialize(content(in));
      if (!fork.name.equals(name)) {
        throw new IOException("it has been renamed");
      }
      if (fork.end != RUNNING) {
        return fork;
      }
      replay(in, fork.results);
      return fork.isAlive()
          ? fork
          : fork.ended(Files.getLastModifiedTime(file).toMillis(), fork.results);
    } catch (IOException | ClassNotFoundException | RuntimeException ofAnotherRelease) {
      RunResults lost = new RunResults();
      lost.problems.add("The results of a test JVM could not be read: " + ofAnotherRelease);
      return new Fork(name, "", "", 0, 0, 0, lost);
    }
  }

  private static void replay(ByteBuffer in, RunResults results)
      throws IOException, ClassNotFoundException {
    List<String> running = new ArrayList<>();
    Map<String, RunResults.Tally> found = new LinkedHashMap<>();
    // The last record may be cut off.
    while (in.remaining() >= HEAD && in.getInt(in.position() + 1) <= in.remaining() - HEAD) {
      byte type = in.get();
      byte[] content = content(in);
      switch (type) {
        case STARTED -> running.add(new String(content, StandardCharsets.UTF_8));
        case FINISHED -> {
          running.remove(
              new String(content, COUNTS, content.length - COUNTS, StandardCharsets.UTF_8));
          results.watchedTests = ByteBuffer.wrap(content).getLong(0);
          results.allocatingTests = ByteBuffer.wrap(content).getLong(Long.BYTES);
        }
        default -> {
          RunResults.Tally tally = (RunResults.Tally) deserialize(content);
          found.put(tally.finding.key(), tally);
        }
      }
    }
    found.values().forEach(results::add);
    results.problems.add(death(running));
  }

  private static byte[] content(ByteBuffer in) throws IOException {
    int length = in.getInt();
    if (length < 0 || length > in.remaining()) {
      throw new IOException("it is damaged, or of another release");
    }
    byte[] content = new byte[length];
    in.get(content);
    return content;
  }

  private static Object deserialize(byte[] bytes) throws IOException, ClassNotFoundException {
    try (ObjectInputStream in = new ObjectInputStream(new ByteArrayInputStream(bytes))) {
      in.setObjectInputFilter(OURS);
      return in.readObject();
    }
  }
}
