package dev.tinyheap.suites;

import dev.tinyheap.suites.Verdict.Status;
import java.nio.file.Path;
import java.time.Duration;
import java.util.List;

/**
 * What a child JVM did.
 *
 * @param console standard output and standard error, interleaved
 * @param reports TinyHeap's report folder, unless a parameter moved it
 */
record SuiteRun(List<Verdict> verdicts, String console, Path reports, Duration wall, Duration cpu) {
  List<Verdict> passed() {
    return with(Status.SUCCESSFUL);
  }

  List<Verdict> failed() {
    return with(Status.FAILED);
  }

  private List<Verdict> with(Status status) {
    return verdicts.stream().filter(verdict -> verdict.status() == status).toList();
  }

  @Override
  public String toString() {
    return "%d passed and %d failed of %d, in %d ms (%d ms of CPU)"
        .formatted(
            passed().size(), failed().size(), verdicts.size(), wall.toMillis(), cpu.toMillis());
  }
}
