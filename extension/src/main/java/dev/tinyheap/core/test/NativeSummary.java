package dev.tinyheap.core.test;

import dev.tinyheap.agent.NativeLibraries;
import java.util.Map;

/** Keeps what a run's summary says about native libraries up to date, since more may be loaded. */
final class NativeSummary {
  private Map<String, Long> told = Map.of();

  synchronized void update(SuiteRun run) {
    NativeLibraries.takeOmissions().forEach(run::countUnchecked);
    NativeLibraries.takeStrayErrors()
        .forEach(
            error ->
                run.warn("native code made a memory error outside of any watched test: " + error));
    Map<String, Long> before = told;
    Map<String, Long> now = NativeLibraries.unseen();
    if (!now.equals(before)) {
      told = now;
      run.update(
          results -> {
            results.unchecked.keySet().removeAll(before.keySet());
            results.unchecked.putAll(now);
          });
    }
  }
}
