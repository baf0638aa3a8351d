package dev.tinyheap.junit.report;

import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.junit.finding.TextReport;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** A file that says which run of a sweep is under way. It stays only if the JVM dies in one. */
public final class CrashTrail implements AutoCloseable {
  private final ReportFolder reports;
  private @Nullable Path path;

  // Not a channel, which an interrupted test would close.
  private @Nullable RandomAccessFile file;
  private boolean givenUp;
  private String run = "";
  private int written;

  public CrashTrail(ReportFolder reports) {
    this.reports = reports;
    this.givenUp = !reports.wants(true);
  }

  /** Notes the run that begins. The system keeps what was written, however the JVM ends. */
  public synchronized void begin(String name) {
    run = "Unless it is still running, the JVM died in this run of a sweep:\n" + name + "\n";
    try {
      if (!givenUp && file == null) {
        file = open();
      }
      overwrite(run);
    } catch (IOException | RuntimeException unwritable) {
      givenUp = true;
    }
  }

  /** Adds the allocation that is about to fail. */
  public synchronized void failing(Faults.Request request) {
    try {
      if (file != null) {
        String stack = new StackFolder().format(request.info().stack().frames());
        overwrite(run + TextReport.request(request) + " was made to fail:" + stack + "\n");
      }
    } catch (IOException unwritable) {
      givenUp = true;
    }
  }

  private RandomAccessFile open() throws IOException {
    Path folder = reports.folder();
    if (!Files.isDirectory(folder)) {
      Files.createDirectories(folder);
    }
    path =
        folder.resolve(
            "crashed-" + ProcessHandle.current().pid() + "-" + System.nanoTime() + ".txt");
    return new RandomAccessFile(path.toFile(), "rw");
  }

  /** Covers a longer text with blanks, since cutting a file short costs more than a whole run. */
  private void overwrite(String text) throws IOException {
    if (file != null) {
      byte[] bytes = text.getBytes(StandardCharsets.UTF_8);
      byte[] padded = Arrays.copyOf(bytes, Math.max(bytes.length, written));
      Arrays.fill(padded, bytes.length, padded.length, (byte) ' ');
      file.seek(0);
      file.write(padded);
      written = bytes.length;
    }
  }

  @Override
  public synchronized void close() {
    try {
      if (file != null && path != null) {
        file.close();
        Files.deleteIfExists(path);
      }
    } catch (IOException stays) {
      // It only costs a small file.
    }
    file = null;
  }
}
