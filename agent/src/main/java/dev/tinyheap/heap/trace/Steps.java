package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.Replay;
import dev.tinyheap.heap.Trace;
import dev.tinyheap.heap.text.Text;
import java.io.IOException;
import java.io.Writer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;

/** A valid trace whose ids run from 0 up to {@code ids}. */
record Steps(List<Step> steps, int ids) implements Trace {
  @Override
  public int operations() {
    return steps.size();
  }

  @Override
  public void write(Path file) throws IOException {
    try (Writer out = Files.newBufferedWriter(file)) {
      out.write(peakBytes() + "\n" + ids + "\n" + steps.size() + "\n1\n");
      for (Step step : steps) {
        out.write(step + "\n");
      }
    }
  }

  @Override
  public Replay replay(long maxSize) {
    return Replayer.replay(this, maxSize);
  }

  private long peakBytes() {
    long[] sizes = new long[ids];
    long live = 0;
    long peak = 0;
    for (Step step : steps) {
      live += step.bytes() - sizes[step.id()];
      sizes[step.id()] = step.bytes();
      peak = Math.max(peak, live);
    }
    return peak;
  }

  @Override
  public String toString() {
    return "Trace of " + Text.count(steps.size(), "operation");
  }
}
