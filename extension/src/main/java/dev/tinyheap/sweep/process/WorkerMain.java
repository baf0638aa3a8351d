package dev.tinyheap.sweep.process;

import static java.nio.charset.StandardCharsets.UTF_8;
import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.NativeLibraries;
import dev.tinyheap.agent.files.FileGuard;
import dev.tinyheap.agent.files.FileOverlay;
import dev.tinyheap.core.finding.Throwables;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.facts.Ending;
import dev.tinyheap.sweep.facts.LabelledStack;
import dev.tinyheap.sweep.facts.RunFacts;
import dev.tinyheap.sweep.facts.RunRequest;
import dev.tinyheap.sweep.worker.RunExecutor;
import dev.tinyheap.sweep.worker.Stacks;
import java.io.BufferedInputStream;
import java.io.ByteArrayOutputStream;
import java.io.FileDescriptor;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.ObjectInputStream;
import java.io.PrintStream;
import java.nio.file.Path;
import java.util.Arrays;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** A worker JVM: it makes the runs that it is sent, on its main thread, until its input ends. */
public final class WorkerMain {
  private static final long STOP_SECONDS = 10;

  private final BlockingQueue<Object> inbox = new LinkedBlockingQueue<>();
  private final WorkerProtocol parent =
      new WorkerProtocol(WorkerProtocol.markedLines(new FileOutputStream(FileDescriptor.out)));
  private final OutputTail output = new OutputTail();
  private final Path folder;
  private volatile @Nullable FileGuard files;
  private volatile boolean stopping;

  private WorkerMain(Path folder) throws IOException {
    this.folder = folder;
  }

  public static void main(String[] arguments) throws IOException {
    PrintStream console = System.err;
    WorkerMain worker = new WorkerMain(Path.of(arguments[0]));
    try {
      worker.serve();
    } catch (Throwable e) {
      e.printStackTrace(console);
      worker.giveUp(e);
    }
  }

  private void giveUp(Throwable ourFault) {
    send(Ending.of(Ending.Kind.LOST, Throwables.asOurFault(ourFault)));
    halt();
  }

  private void serve() throws ReflectiveOperationException, IOException {
    InputStream commands = new BufferedInputStream(new FileInputStream(FileDescriptor.in));
    daemon("tinyheap-parent", () -> listen(commands));
    WorkerProtocol.Start start = (WorkerProtocol.Start) next();
    start.jvm().apply();
    Agent.install();
    Agent.mayHaveRunNativeCode(); // From now on it hears of child processes.
    FileGuard files = Agent.files();
    files.open(folder);
    this.files = files;

    System.setIn(InputStream.nullInputStream());
    System.setOut(new PrintStream(output, false, UTF_8));
    System.setErr(System.out);
    Runtime.getRuntime().addShutdownHook(new Thread(this::exiting, "tinyheap-exit"));
    try (RunExecutor runner = new RunExecutor(start.setup(), this::send)) {
      runner.supervise(
          facts -> {
            send(resultOf(facts));
            halt();
          },
          this::giveUp);
      NativeLibraries.writeLastStackTo(NativeEnding.fileIn(folder));
      send(WorkerProtocol.Signal.READY);
      for (Object message = next(); message != WorkerProtocol.Signal.STOP; message = next()) {
        WorkerProtocol.Run run = (WorkerProtocol.Run) message;
        files.reset(run.showsNewFiles());
        WorkerProtocol.Result result = resultOf(attempt(runner, run.request()));
        files.reset(false);
        send(result);
      }
      stopping = true;
      daemon("tinyheap-stop", WorkerMain::haltSoon);
    }
    System.exit(0); // Tests may have left hooks that stop what they started.
  }

  private WorkerProtocol.Result resultOf(RunFacts facts) {
    boolean usedNativeCode = Agent.mayHaveRunNativeCode();
    List<Path> written = usedNativeCode ? requireNonNull(files).changes() : List.of();
    return new WorkerProtocol.Result(
        facts,
        usedNativeCode,
        written.stream().map(Path::toString).toList(),
        output.take(),
        Agent.observer().weavingProblems());
  }

  /** What the test throws is among its facts, so this is the fault of its framework, or ours. */
  private static RunFacts attempt(RunExecutor runner, RunRequest request) {
    try {
      return runner.run(request);
    } catch (RuntimeException | LinkageError | java.util.ServiceConfigurationError e) {
      return RunFacts.of(
          new Ending(
              Ending.Kind.NOT_RUN,
              Ending.Wait.NONE,
              new LabelledStack(
                  "TinyHeap, or the test's framework, has failed to run it: " + e,
                  Arrays.stream(e.getStackTrace()).limit(8).toList()),
              List.of()),
          null);
    }
  }

  /** The system closes this input when the parent ends, even if that is killed. */
  private void listen(InputStream commands) {
    try (ObjectInputStream in = WorkerProtocol.reader(commands)) {
      while (true) {
        inbox.add(in.readObject());
      }
    } catch (IOException | ClassNotFoundException ended) {
      haltOrphaned();
    }
  }

  private Object next() {
    while (true) {
      try {
        return inbox.take();
      } catch (InterruptedException stray) {
        // A thread that a test has left may interrupt this one at any time.
      }
    }
  }

  private void send(Object message) {
    try {
      parent.send(message);
    } catch (IOException parentIsGone) {
      haltOrphaned();
    }
  }

  private void exiting() {
    if (!stopping) {
      List<StackTraceElement> frames =
          Thread.getAllStackTraces().values().stream()
              .filter(
                  stack ->
                      Arrays.stream(stack)
                          .anyMatch(frame -> frame.getClassName().equals("java.lang.Shutdown")))
              .findFirst()
              .map(Stacks::ofTest)
              .orElse(List.of());
      LabelledStack where =
          new LabelledStack(
              "System.exit was called:",
              frames.stream().filter(frame -> !FrameRules.isJdk(frame)).toList());
      send(new Ending(Ending.Kind.EXITED, Ending.Wait.NONE, where, List.of()));
      halt();
    }
  }

  /** Keeps the end of what a run prints, for the sweep's log. */
  private static final class OutputTail extends ByteArrayOutputStream {
    private static final int KEPT_BYTES = 1500;

    @Override
    public synchronized void write(byte[] bytes, int offset, int length) {
      super.write(bytes, offset, length);
      if (count > 10 * KEPT_BYTES) {
        System.arraycopy(buf, count - KEPT_BYTES, buf, 0, KEPT_BYTES);
        count = KEPT_BYTES;
      }
    }

    synchronized String take() {
      String tail =
          new String(buf, Math.max(0, count - KEPT_BYTES), Math.min(count, KEPT_BYTES), UTF_8);
      reset();
      return tail;
    }
  }

  private void haltOrphaned() {
    try {
      FileGuard guard = files;
      if (guard == null) {
        FileOverlay.discard(folder);
      } else {
        guard.bypass(() -> FileOverlay.discard(folder));
      }
    } finally {
      halt();
    }
  }

  private static void haltSoon() {
    try {
      TimeUnit.SECONDS.sleep(STOP_SECONDS);
    } catch (InterruptedException sooner) {
      // It ends either way.
    }
    halt();
  }

  private static void halt() {
    ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
    Runtime.getRuntime().halt(1);
  }

  private static void daemon(String name, Runnable work) {
    Thread thread = new Thread(work, name);
    thread.setDaemon(true);
    thread.start();
  }
}
