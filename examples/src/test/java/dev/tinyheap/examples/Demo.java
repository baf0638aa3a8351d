package dev.tinyheap.examples;

import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.TreeMap;
import org.junit.jupiter.api.Test;
import org.junit.platform.engine.DiscoverySelector;
import org.junit.platform.engine.discovery.DiscoverySelectors;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;

/**
 * Runs two tests that TinyHeap fails, then sweeps some of Arrow's and one of Spring, and prints
 * what it says.
 */
final class Demo {
  private Demo() {}

  @TinyHeap
  static class Mistakes {
    @Test
    void forgetsToClose() {
      new FrameCodec().encode(new byte[1000]);
    }

    @Test
    void encodesAfterClosing() {
      var codec = new FrameCodec();
      codec.close();
      codec.encode(new byte[8]);
    }
  }

  public static void main(String[] args) throws IOException {
    System.setErr(
        System.out); // Otherwise Maven prints the run's summary in the middle of other text.
    show("A leak", Mistakes.class, "forgetsToClose");
    show("A use after free", Mistakes.class, "encodesAfterClosing");
    sweepArrow();
    System.out.printf("%n=== One ordinary test of Spring 5.3.1, swept ===%n");
    showFinding(
        "A leak after a callback throws, which Spring 5.3.2 has fixed",
        SpringAbortedTest.suspects(Path.of("target", "tinyheap-spring")).get(0));
  }

  private static void sweepArrow() {
    System.out.printf(
        "%n=== Apache Arrow's own tests, unchanged, with -Dtinyheap.sweep=true ===%n");
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(
                    arrowTest("TestVectorSchemaRoot#testSlice"),
                    arrowTest("TestListViewVector#testClearAndReuse"))
                .configurationParameter("tinyheap.sweep", "true")
                .build(),
            listener);
    Map<String, String> failures = new TreeMap<>();
    listener
        .getSummary()
        .getFailures()
        .forEach(
            failure ->
                failures.put(
                    failure.getTestIdentifier().getDisplayName(),
                    failure.getException().getMessage()));
    System.out.printf(
        "%n%d of Arrow's tests passed. Each bug that the sweep found with them is a failed test:%n%n",
        listener.getSummary().getTestsSucceededCount());
    failures.keySet().forEach(name -> System.out.println("FAILED " + name));
    showFinding("A leak in Arrow", failures.get("VectorSchemaRoot.slice"));
    showFinding("A crash in Arrow", failures.get("ListViewVector.startNewValue"));
  }

  private static DiscoverySelector arrowTest(String method) {
    return DiscoverySelectors.selectMethod("org.apache.arrow.vector." + method);
  }

  private static void showFinding(String title, String message) {
    System.out.printf(
        "%n=== %s ===%n%n%s%n",
        title, Objects.requireNonNull(message, "The demo did not go as planned."));
  }

  private static void show(String title, Class<?> tests, String method) {
    List<Verdicts.Verdict> verdicts = Verdicts.of(tests, method);
    System.out.printf("%n=== %s ===%n%n", title);
    verdicts.forEach(
        verdict ->
            System.out.println(
                (verdict.failure() == null ? "passed  " : "FAILED  ") + verdict.name()));
    Throwable first =
        verdicts.stream()
            .map(Verdicts.Verdict::failure)
            .filter(Objects::nonNull)
            .findFirst()
            .orElseThrow();
    if (!first.getMessage().startsWith("TinyHeap") || !first.getMessage().contains("Report: ")) {
      throw new IllegalStateException("The demo did not go as planned.", first);
    }
    System.out.printf("%n%s%n", first.getMessage());
  }
}
