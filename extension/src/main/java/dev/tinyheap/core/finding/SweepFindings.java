package dev.tinyheap.core.finding;

import dev.tinyheap.heap.fault.Faults;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The runs of one sweep. */
public final class SweepFindings {
  /** Failed runs beyond this many keep only their verdict. */
  public static final int DETAILED_RUNS = 40;

  /** How a run ended. The symbol says it without colour. */
  public enum Outcome {
    PROPAGATED("\u2713", "threw cleanly"),
    RECOVERED("\u21bb", "recovered"),
    LEAKED("L", "leaked"),
    MEMORY_ERROR("M", "memory error"),
    FAILED("\u2717", "failed otherwise"),
    NOTHING_INJECTED("\u2013", "nothing injected");

    public final String symbol;
    public final String words;

    Outcome(String symbol, String words) {
      this.symbol = symbol;
      this.words = words;
    }

    public boolean isFailure() {
      return this == LEAKED || this == MEMORY_ERROR || this == FAILED;
    }
  }

  /**
   * One run.
   *
   * @param request the allocation that was made to fail, if one was
   * @param findings kept for the first failed runs only
   */
  public record Run(
      long number,
      boolean persistent,
      String name,
      Outcome outcome,
      String verdict,
      Faults.@Nullable Request request,
      @Nullable Findings findings) {}

  public final String test;
  public final List<Run> runs = new ArrayList<>();
  public int failedRuns;
  public @Nullable String cutShort;

  private boolean failed;

  public SweepFindings(String test) {
    this.test = test;
  }

  public void add(
      long number, boolean persistent, String name, boolean swallowed, Findings findings) {
    Faults.Request request =
        findings.injections().first().isEmpty() ? null : findings.injections().first().get(0);
    boolean faulty = findings.failed() || !findings.isClean();
    failed |= findings.failed();
    Outcome outcome;
    if (faulty) {
      outcome =
          !findings.errors().isEmpty()
              ? Outcome.MEMORY_ERROR
              : !findings.leaks().isEmpty() ? Outcome.LEAKED : Outcome.FAILED;
    } else {
      outcome =
          request == null
              ? Outcome.NOTHING_INJECTED
              : swallowed ? Outcome.RECOVERED : Outcome.PROPAGATED;
    }
    boolean detailed = faulty && ++failedRuns <= DETAILED_RUNS;
    // Without its owner, a request does not keep the run's whole heap alive.
    Faults.Request light =
        request == null
            ? null
            : new Faults.Request(
                request.number(),
                request.bytes(),
                request.info().withoutOwner(),
                request.resizes());
    runs.add(
        new Run(
            number,
            persistent,
            name,
            outcome,
            faulty ? findings.verdict() : outcome.words,
            light,
            detailed ? findings : null));
  }

  public void cutShort(String reason) {
    cutShort = reason;
  }

  public boolean failed() {
    return failed || cutShort != null;
  }

  public boolean hasFindings() {
    return failedRuns > 0 || cutShort != null;
  }
}
