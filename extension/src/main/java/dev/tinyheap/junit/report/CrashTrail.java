package dev.tinyheap.junit.report;

import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.junit.finding.TextReport;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import org.jspecify.annotations.Nullable;

/** A file that says which run of a sweep is under way. It stays only if the JVM dies in one. */
public final class CrashTrail implements AutoCloseable {
  private final ReportFolder reports;
  private @Nullable Path path;

  // Not a channel, which an interrupted test would close.
  private @Nullable RandomAccessFile file;
  private boolean givenUp;

  public CrashTrail(ReportFolder reports) {
    this.reports = reports;
    this.givenUp = !reports.wants(true);
  }

  /** Notes the run that begins. The system keeps what was written, however the JVM ends. */
  public synchronized void begin(String run) {
    try {
      if (!givenUp) {
        if (file == null) {
          path =
              Files.createDirectories(reports.folder())
                  .resolve(
                      "crashed-"
                          + ProcessHandle.current().pid()
                          + "-"
                          + System.nanoTime()
                          + ".txt");
          file = new RandomAccessFile(path.toFile(), "rw");
        }
        file.setLength(0);
        write("Unless it is still running, the JVM died in this run of a sweep:\n" + run + "\n");
      }
    } catch (IOException | RuntimeException unwritable) {
      givenUp = true;
    }
  }

  /** Adds the allocation that is about to fail. */
  public synchronized void failing(Faults.Request request) {
    try {
      write(
          TextReport.request(request)
              + " was made to fail:"
              + Text.stack(request.info().stack().frames())
              + "\n");
    } catch (IOException unwritable) {
      givenUp = true;
    }
  }

  private void write(String text) throws IOException {
    if (file != null) {
      file.write(text.getBytes(StandardCharsets.UTF_8));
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
