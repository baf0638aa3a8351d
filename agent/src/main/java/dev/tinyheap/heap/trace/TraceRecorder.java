package dev.tinyheap.heap.trace;

import dev.tinyheap.heap.Trace;
import java.util.HashMap;
import java.util.Map;

/** Turns a heap's operations into steps. Blocks from before the recording are left out. */
public final class TraceRecorder {
  private final Steps.Builder steps = new Steps.Builder();
  private final Map<Long, Integer> ids = new HashMap<>();
  private int nextId;

  public void allocated(long from, long address, long bytes) {
    Integer known = ids.remove(from);
    int id = known != null ? known : nextId++;
    ids.put(address, id);
    steps.add(known != null ? 'r' : 'a', id, bytes);
  }

  public void freed(long address) {
    Integer id = ids.remove(address);
    if (id != null) {
      steps.add('f', id, 0);
    }
  }

  public Trace trace() {
    return steps.build();
  }
}
