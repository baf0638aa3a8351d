package dev.tinyheap.sweep.process;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.files.FileOverlay;
import dev.tinyheap.agent.files.Folders;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.heap.text.Text;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.Injection;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectStreamException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** One worker, from the side of the JVM that has started it. */
final class WorkerJvm implements AutoCloseable {
  /** The worker has its own, closer limits. These are for a JVM that does not answer at all. */
  private static final long START_SECONDS = 120;

  private static final long RUN_SECONDS = 300;
  private static final long STOP_SECONDS = 15;
  private static final int KEPT_LINES = 12;
  private static final Object END = new Object();

  private final Path folder = Folders.create("tinyheap-");
  private final CodeRoles roles;
  private final Process process;
  private final WorkerProtocol wire;
  private final BlockingQueue<Object> inbox = new LinkedBlockingQueue<>();
  private final Deque<String> printed = new ArrayDeque<>();
  private boolean ready;
  private boolean over;

  /** Returns a worker that is ready, or says why there is none. */
  static WorkerJvm start(WorkerCommand command, List<String> without)
      throws IOException, InterruptedException {
    WorkerJvm worker = new WorkerJvm(command, without);
    try {
      worker.awaitReady();
      return worker;
    } finally {
      if (!worker.ready) {
        worker.close();
      }
    }
  }

  private WorkerJvm(WorkerCommand command, List<String> without) throws IOException {
    roles = command.start.setup().roles();
    try {
      process = command.in(folder, without).redirectErrorStream(true).start();
    } catch (IOException e) {
      FileOverlay.discard(folder);
      throw e;
    }
    Thread reader = new Thread(this::read, "tinyheap-worker-output");
    reader.setDaemon(true);
    reader.start();
    wire = new WorkerProtocol(process.getOutputStream());
    send(command.start);
  }

  private void read() {
    try (ObjectInputStream in =
        WorkerProtocol.reader(
            WorkerProtocol.fromMarkedLines(process.getInputStream(), this::note))) {
      while (true) {
        inbox.add(in.readObject());
      }
    } catch (ObjectStreamException | ClassNotFoundException e) {
      inbox.add(Ending.of(Ending.Kind.LOST, Throwables.asOurFault(e)));
    } catch (IOException | IllegalArgumentException ended) {
      inbox.add(END);
    }
  }

  private synchronized void note(String line) {
    // The first lines of a stack trace or of a refusal to start say most.

    if (printed.size() < KEPT_LINES) {
      printed.add("  " + Text.shorten(line, 300));
    }
  }

  private synchronized String takeLines() {
    String lines = String.join("\n", printed);
    printed.clear();
    return lines;
  }

  private void send(Object message) {
    try {
      wire.send(message);
    } catch (IOException gone) {
      // The reader will tell.
    }
  }

  boolean isOver() {
    return over;
  }

  /** Makes a run. If that ends the worker, its facts say how. */
  WorkerProtocol.Result run(RunRequest request, boolean showsNewFiles)
      throws IOException, InterruptedException {
    takeLines();
    send(new WorkerProtocol.Run(request, showsNewFiles));
    long seconds = RUN_SECONDS + 100 * TimeUnit.NANOSECONDS.toSeconds(request.usualNanos());
    Injection injection = null;
    Object message = next(seconds);
    if (message instanceof Injection injected) {
      injection = injected;
      message = next(seconds);
    }
    if (message instanceof WorkerProtocol.Result result) {
      over = result.facts().ending().endsWorker();
      return result;
    }
    over = true;
    return new WorkerProtocol.Result(
        RunFacts.of(endingOf(message), injection), true, List.of(), takeLines(), List.of());
  }

  private Ending endingOf(@Nullable Object lastMessage) throws IOException, InterruptedException {
    if (lastMessage instanceof Ending exit) {
      return exit;
    }
    if (lastMessage == null || !process.waitFor(STOP_SECONDS, TimeUnit.SECONDS)) {
      return new Ending(
          Ending.Kind.STUCK,
          Ending.Wait.FOR_EVER,
          new LabelledStack("The JVM no longer answered.", List.of()),
          List.of());
    }
    return NativeEnding.of(folder, CrashLog.of(folder, process.exitValue(), takeLines(), roles));
  }

  private void awaitReady() throws IOException, InterruptedException {
    if (next(START_SECONDS) != WorkerProtocol.Signal.READY) {
      over = true;
      boolean ended = process.waitFor(1, TimeUnit.SECONDS);
      throw new IOException(
          (ended
                  ? "it ended with status " + process.exitValue()
                  : "it was not ready after " + START_SECONDS + " seconds")
              + ":\n"
              + takeLines());
    }
    ready = true;
  }

  /** Returns null if the time is up. A test's child process may keep the output open for longer. */
  private @Nullable Object next(long seconds) throws InterruptedException {
    for (long waited = 0; waited < seconds; waited++) {
      boolean alive = process.isAlive();
      Object message = inbox.poll(1, TimeUnit.SECONDS);
      if (message != null || !alive) {
        return message != null ? message : END;
      }
    }
    return null;
  }

  /** Lets a sound worker stop what it has started, and returns once the process is gone. */
  @Override
  public void close() {
    boolean interrupted = Thread.interrupted();
    try {
      List<ProcessHandle> children = process.descendants().toList();
      if (ready && !over && !interrupted) {
        send(WorkerProtocol.Signal.STOP);
        process.waitFor(STOP_SECONDS, TimeUnit.SECONDS);
      }
      children.forEach(ProcessHandle::destroyForcibly);
      process.destroyForcibly().waitFor(STOP_SECONDS, TimeUnit.SECONDS);
    } catch (InterruptedException e) {
      process.destroyForcibly();
      interrupted = true;
    }
    over = true;
    FileOverlay.discard(folder);
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
  }
}
