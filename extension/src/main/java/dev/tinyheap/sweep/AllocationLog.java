package dev.tinyheap.sweep;

import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.sweep.path.FailurePath;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.PathFinder;
import dev.tinyheap.sweep.path.SplitStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** The allocations of one test in the ordinary run, in order. */
final class AllocationLog {
  /** Beyond so many, only those from new stacks are kept. */
  private static final int IN_ORDER = 2000;

  /** A test that allocates on more stacks than this is most likely in a deep recursion. */
  private static final int MAX_STACKS = 20_000;

  private record Entry(AllocationStack stack, String thread, long live) {}

  private final List<Entry> entries = new ArrayList<>();
  private final Set<AllocationStack> stacks = new HashSet<>();
  private boolean hasBody;

  synchronized void add(AllocationInfo info, long live) {
    if ((stacks.size() < MAX_STACKS && stacks.add(info.stack())) || entries.size() < IN_ORDER) {
      entries.add(new Entry(info.stack(), info.thread(), live));
    }
  }

  synchronized void bodyBegins() {
    hasBody = true;
  }

  /** A class or a factory has none, and cannot be run again by itself. */
  synchronized boolean hasBody() {
    return hasBody;
  }

  synchronized int count() {
    return entries.size();
  }

  synchronized List<AllocationStack> stacks() {
    return List.copyOf(stacks);
  }

  /** Takes all allocations in a row from one line of the test for one call. */
  synchronized Map<FailurePath, List<Frame>> paths(StackSplitter testCode) {
    PathFinder<Boolean> finder = new PathFinder<>();
    for (Entry entry : entries) {
      SplitStack stack = testCode.split(entry.stack);
      finder.addAllocation(
          stack, entry.thread, stack.callerKey() == 0 ? null : stack.callerKey(), entry.live, true);
    }
    Map<FailurePath, List<Frame>> paths = new LinkedHashMap<>();
    finder.paths().forEach((path, found) -> paths.put(path, found.frames));
    return paths;
  }
}
