package dev.tinyheap.junit;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.Stream;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;

/** Runs a case class in a JVM of its own. */
record Fork(int status, String output) {
  static Process start(Class<?> cases, String... flags) throws IOException {
    return startMain(Fork.class, cases.getName(), flags);
  }

  static Process startMain(Class<?> main, String argument, String... flags) throws IOException {
    return prepare(main, argument, flags).start();
  }

  static ProcessBuilder prepare(Class<?> main, String argument, String... flags) {
    List<String> command = new ArrayList<>();
    command.add(Path.of(System.getProperty("java.home"), "bin", "java").toString());
    command.addAll(
        List.of("-XX:TieredStopAtLevel=1", "-cp", System.getProperty("java.class.path")));
    command.addAll(List.of(flags));
    command.addAll(List.of(main.getName(), argument));
    return new ProcessBuilder(command).redirectErrorStream(true);
  }

  static Fork await(Process process) throws IOException, InterruptedException {
    CompletableFuture.delayedExecutor(3, TimeUnit.MINUTES).execute(process::destroyForcibly);
    String output = new String(process.getInputStream().readAllBytes(), StandardCharsets.UTF_8);
    return new Fork(process.waitFor(), output);
  }

  static Fork run(Class<?> cases, String... flags) throws IOException, InterruptedException {
    return await(start(cases, flags));
  }

  void assertPassed(int tests) {
    assertThat(output).contains(tests + " passed and 0 failed");
    assertThat(status).isZero();
  }

  /** Returns without {@code System.exit}, so that a thread that is left over would show. */
  public static void main(String[] args) {
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(
                    Stream.of(args[0].split(",")).map(DiscoverySelectors::selectClass).toList())
                .build(),
            listener);
    var summary = listener.getSummary();
    summary.getFailures().forEach(failure -> System.out.println(failure.getException()));
    System.out.println(
        summary.getTestsSucceededCount()
            + " passed and "
            + summary.getTotalFailureCount()
            + " failed");
  }
}
