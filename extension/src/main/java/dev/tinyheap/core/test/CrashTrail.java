package dev.tinyheap.core.test;

import dev.tinyheap.core.finding.TextReport;
import dev.tinyheap.core.report.ReportFolder;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.StackFolder;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.util.Arrays;
import java.util.concurrent.atomic.AtomicReference;
import org.jspecify.annotations.Nullable;

/** A file that says which run of a sweep is under way. It stays only if the JVM dies in one. */
public final class CrashTrail implements AutoCloseable {
  /** Keeps a file under another name between sweeps, since a new one costs more than their runs. */
  public static final class Spare {
    private final AtomicReference<@Nullable Note> kept = new AtomicReference<>();

    public void discard() {
      swap(null);
    }

    private void swap(@Nullable Note note) {
      Note other = kept.getAndSet(note);
      if (other != null) {
        other.delete();
      }
    }
  }

  private final ReportFolder reports;
  private final @Nullable Spare spare;
  private @Nullable Note note;
  private boolean givenUp;
  private String run = "";

  public CrashTrail(ReportFolder reports) {
    this(reports, null);
  }

  /** Whoever passes a spare must discard it after the last sweep. */
  public CrashTrail(ReportFolder reports, @Nullable Spare spare) {
    this.reports = reports;
    this.spare = spare;
    this.givenUp = !reports.wants(true);
  }

  /** Notes the run that begins. The system keeps what was written, however the JVM ends. */
  public synchronized void begin(String name) {
    run = "Unless it is still running, the JVM died in this run of a sweep:\n" + name + "\n";
    try {
      if (!givenUp) {
        note = note != null ? note : open();
        note.overwrite(run);
      }
    } catch (IOException | RuntimeException unwritable) {
      givenUp = true;
    }
  }

  /** Adds the allocation that is about to fail. */
  public synchronized void failing(Faults.Request request) {
    try {
      if (note != null) {
        String stack = new StackFolder().format(request.info().stack().frames());
        note.overwrite(run + TextReport.request(request) + " was made to fail:" + stack + "\n");
      }
    } catch (IOException unwritable) {
      givenUp = true;
    }
  }

  private Note open() throws IOException {
    Path folder = reports.folder();
    Path path = folder.resolve("crashed-" + uniqueName() + ".txt");
    Note used = spare == null ? null : spare.kept.getAndSet(null);
    if (used != null && used.moveOrDelete(path)) {
      return used;
    }
    Files.createDirectories(folder);
    return new Note(path);
  }

  private static String uniqueName() {
    return ProcessHandle.current().pid() + "-" + System.nanoTime();
  }

  @Override
  public synchronized void close() {
    if (note == null) {
      return;
    }
    if (spare == null) {
      note.delete();
    } else if (note.moveOrDelete(note.path.resolveSibling(".spare-" + uniqueName()))) {
      spare.swap(note);
    }
    note = null;
  }

  private static final class Note {
    // Not a channel, which an interrupted test would close.
    private final RandomAccessFile file;
    private Path path;
    private int written;

    Note(Path path) throws IOException {
      this.file = new RandomAccessFile(path.toFile(), "rw");
      this.path = path;
    }

    /** Covers a longer text with blanks, since cutting a file short costs more than a whole run. */
    void overwrite(String text) throws IOException {
      byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
      byte[] padded = Arrays.copyOf(bytes, Math.max(bytes.length, written));
      Arrays.fill(padded, bytes.length, padded.length, (byte) ' ');
      file.seek(0);
      file.write(padded);
      written = bytes.length;
    }

    /** Returns false if it could not be moved, as on a system that renames no open file. */
    boolean moveOrDelete(Path to) {
      try {
        path = Files.move(path, to, StandardCopyOption.ATOMIC_MOVE);
        return true;
      } catch (IOException refused) {
        delete();
        return false;
      }
    }

    void delete() {
      try {
        file.close();
        Files.deleteIfExists(path);
      } catch (IOException stays) {
        // It only costs a small file.
      }
    }
  }
}
