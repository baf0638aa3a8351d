package dev.tinyheap.sweep.process;

import dev.tinyheap.core.test.JvmAtStart;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.worker.RunExecutor;
import java.io.BufferedReader;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.InputStreamReader;
import java.io.ObjectInputFilter;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.OutputStream;
import java.io.Serializable;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.Base64;
import java.util.List;
import java.util.function.Consumer;

/**
 * The messages between a test JVM and its worker. Those from the worker go over its standard
 * output, as marked lines, since native code and the JVM itself may print there too.
 */
final class WorkerProtocol {
  private static final String MARK = "tinyheap-worker:";

  /** A pipe keeps a write of this size, once encoded, in one piece. */
  private static final int CHUNK = 3000;

  /** A stream sends each object once and so keeps it. After so many messages it starts afresh. */
  private static final int REMEMBERED_MESSAGES = 500;

  /** The first message to a worker. It answers with {@link Signal#READY}. */
  record Start(JvmAtStart jvm, RunExecutor.Setup setup) implements Serializable {}

  /** Asks for a run. {@code showsNewFiles} has it really make new files, for native code to see. */
  record Run(RunRequest request, boolean showsNewFiles) implements Serializable {}

  /**
   * The answer to a {@link Run}.
   *
   * @param usedNativeCode whether native code or a child process may have run in the worker
   * @param hiddenWrites if so, the entries that Java code has changed in the overlay
   * @param output the end of what the run has printed
   */
  record Result(
      RunFacts facts,
      boolean usedNativeCode,
      List<String> hiddenWrites,
      String output,
      List<String> weavingProblems)
      implements Serializable {}

  enum Signal {
    READY,
    STOP
  }

  private final ObjectOutputStream out;
  private int messages;

  WorkerProtocol(OutputStream bytes) throws IOException {
    out = new ObjectOutputStream(bytes);
  }

  synchronized void send(Object message) throws IOException {
    if (++messages % REMEMBERED_MESSAGES == 0) {
      out.reset();
    }
    out.writeObject(message);
    out.flush();
  }

  /** A project's {@code jdk.serialFilter} is meant for its own streams. */
  static ObjectInputStream reader(InputStream bytes) throws IOException {
    ObjectInputStream in = new ObjectInputStream(bytes);
    in.setObjectInputFilter(any -> ObjectInputFilter.Status.ALLOWED);
    return in;
  }

  static OutputStream markedLines(OutputStream target) {
    return new ByteArrayOutputStream() {
      @Override
      public void flush() throws IOException {
        for (int from = 0; from < count; from += CHUNK) {
          String line =
              Base64.getEncoder()
                  .encodeToString(Arrays.copyOfRange(buf, from, Math.min(count, from + CHUNK)));
          target.write(("\n" + MARK + line + "\n").getBytes(StandardCharsets.ISO_8859_1));
        }
        reset();
      }
    };
  }

  /** Reads what {@link #markedLines} has written, and passes all other lines on. */
  static InputStream fromMarkedLines(InputStream source, Consumer<String> otherLines) {
    BufferedReader lines =
        new BufferedReader(new InputStreamReader(source, StandardCharsets.ISO_8859_1));
    return new InputStream() {
      private ByteArrayInputStream chunk = new ByteArrayInputStream(new byte[0]);

      @Override
      public int read() throws IOException {
        return hasMore() ? chunk.read() : -1;
      }

      @Override
      public int read(byte[] into, int offset, int length) throws IOException {
        return length == 0 ? 0 : hasMore() ? chunk.read(into, offset, length) : -1;
      }

      private boolean hasMore() throws IOException {
        while (chunk.available() == 0) {
          String line = lines.readLine();
          if (line == null) {
            return false;
          } else if (line.startsWith(MARK)) {
            chunk =
                new ByteArrayInputStream(Base64.getDecoder().decode(line.substring(MARK.length())));
          } else if (!line.isBlank()) {
            otherLines.accept(line);
          }
        }
        return true;
      }
    };
  }
}
