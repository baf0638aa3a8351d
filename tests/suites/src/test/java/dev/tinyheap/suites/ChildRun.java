package dev.tinyheap.suites;

import dev.tinyheap.suites.TestResult.Status;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/**
 * What a child JVM did.
 *
 * @param console standard output and standard error, interleaved
 * @param reports TinyHeap's report folder, unless a parameter moved it
 */
record ChildRun(
    List<TestResult> verdicts, String console, Path reports, Duration wall, Duration cpu) {
  List<TestResult> passed() {
    return with(Status.SUCCESSFUL);
  }

  List<TestResult> failed() {
    return with(Status.FAILED);
  }

  private List<TestResult> with(Status status) {
    return verdicts.stream().filter(verdict -> verdict.status() == status).toList();
  }

  @Override
  public String toString() {
    return "%d passed and %d failed of %d, in %d ms (%d ms of CPU)"
        .formatted(
            passed().size(), failed().size(), verdicts.size(), wall.toMillis(), cpu.toMillis());
  }
}
