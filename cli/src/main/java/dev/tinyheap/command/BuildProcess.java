package dev.tinyheap.command;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.heap.text.Text;
import java.io.File;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;

/**
 * The user's build, on this process's input and output. If this JVM is told to end, the build is
 * ended first, and the JVM stays until {@link #close}, so that what was found is still reported.
 */
final class BuildProcess implements AutoCloseable {
  /** A terminal sends Ctrl-C to the build too, which gets this long to act on it. */
  private static final long OWN_SIGNAL_SECONDS = 2;

  private static final long CLEAN_UP_SECONDS = 10;

  private final List<String> command;
  private final CompletableFuture<Boolean> closed = new CompletableFuture<>();

  BuildProcess(List<String> command) {
    this.command = command;
  }

  /** Returns its exit status. {@code meanwhile} is called every second. */
  int run(Map<String, String> environment, Runnable meanwhile) throws WrongCall {
    List<String> words = new ArrayList<>(command);
    if (File.separatorChar == '\\') {
      words.set(
          0,
          findOnWindows(
              words.get(0),
              "." + File.pathSeparator + System.getenv("PATH"),
              System.getenv().getOrDefault("PATHEXT", ".COM;.EXE;.BAT;.CMD")));
    }
    ProcessBuilder builder = new ProcessBuilder(words).inheritIO();
    builder.environment().putAll(environment);
    try {
      Process process = builder.start();
      Runtime.getRuntime().addShutdownHook(new Thread(() -> stop(process), "tinyheap-stop"));
      while (process.onExit().completeOnTimeout(process, 1, TimeUnit.SECONDS).join().isAlive()) {
        meanwhile.run();
      }
      return process.exitValue();
    } catch (IOException e) {
      throw new WrongCall(
          Text.quote(command.get(0))
              + " could not be started: "
              + requireNonNullElse(e.getCause(), e).getMessage());
    }
  }

  /** Java adds only ".exe" to a name, but Maven and Gradle start through batch files. */
  static String findOnWindows(String name, String path, String endings) {
    Stream<File> places =
        new File(name).getParent() != null
            ? Stream.of(new File(name))
            : Stream.of(path.split(File.pathSeparator))
                .map(folder -> new File(folder.replace("\"", ""), name));
    return places
        .flatMap(
            place ->
                Stream.of(endings.toLowerCase(Locale.ROOT).split(";"))
                    .map(ending -> new File(place + ending)))
        .filter(File::isFile)
        .findFirst()
        .map(File::getAbsolutePath)
        .orElse(name);
  }

  private void stop(Process process) {
    if (closed.isDone()) {
      return;
    }
    // Once a process has ended, its children can no longer be found through it.
    List<ProcessHandle> known = family(process).toList();
    awaitEnd(known, OWN_SIGNAL_SECONDS);
    List<ProcessHandle> all = Stream.concat(known.stream(), family(process)).distinct().toList();
    all.forEach(ProcessHandle::destroy);
    awaitEnd(all, CLEAN_UP_SECONDS);
    all.forEach(ProcessHandle::destroyForcibly);
    closed.completeOnTimeout(false, CLEAN_UP_SECONDS, TimeUnit.SECONDS).join();
  }

  private static Stream<ProcessHandle> family(Process process) {
    return Stream.concat(Stream.of(process.toHandle()), process.descendants());
  }

  private static void awaitEnd(List<ProcessHandle> processes, long seconds) {
    CompletableFuture.allOf(
            processes.stream().map(ProcessHandle::onExit).toArray(CompletableFuture<?>[]::new))
        .completeOnTimeout(null, seconds, TimeUnit.SECONDS)
        .join();
  }

  @Override
  public void close() {
    closed.complete(true);
  }
}
