package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.junit.platform.engine.discovery.DiscoverySelectors.selectClass;

import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;
import org.junit.platform.launcher.listeners.SummaryGeneratingListener;

/** Checks that a sweep says of {@link Table} what the manual claims. */
class TableTest {
  static class Ordinary {
    @Test
    void putsAKey() {
      var table = new Table();
      table.open();
      table.put(8, (byte) 1);
      table.close();
    }
  }

  @Test
  void oneOrdinaryTestShowsEachKindOfFinding(@TempDir Path reports) {
    SummaryGeneratingListener listener = new SummaryGeneratingListener();
    LauncherFactory.create()
        .execute(
            LauncherDiscoveryRequestBuilder.request()
                .selectors(selectClass(Ordinary.class))
                .configurationParameter("tinyheap.sweep", "true")
                .configurationParameter("tinyheap.report.dir", reports.toString())
                .build(),
            listener);

    assertThat(listener.getSummary().getFailures())
        .map(failure -> failure.getException().getMessage().lines().findFirst().orElseThrow())
        .containsExactlyInAnyOrder(
            "TinyHeap: Table.<init> leaks when an allocation fails.",
            "TinyHeap: Table.put misuses memory when an allocation fails.",
            "TinyHeap: Table.open crashes when an allocation fails.");
  }
}
