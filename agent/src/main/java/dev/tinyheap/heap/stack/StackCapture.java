package dev.tinyheap.heap.stack;

import java.lang.StackWalker.Option;
import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Method;
import java.util.Set;
import java.util.Spliterator;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * One walk down the stack. It stops at the test method or its runner, since the seventy frames
 * below cost most and say nothing.
 */
final class StackCapture
    implements Function<Stream<StackFrame>, AllocationStack>, Consumer<StackFrame> {
  static final StackWalker WITH_HIDDEN_FRAMES =
      StackWalker.getInstance(Set.of(Option.RETAIN_CLASS_REFERENCE, Option.SHOW_HIDDEN_FRAMES));

  static final StackWalker SHORT = withBatch(10);

  private static final int MAX_BATCH = 128;
  private static final int RESERVED_SLOTS = 2;
  private static final int WALKS_REMEMBERED = 16;

  // The JVM fetches frames in batches, and each costs the same whether it is used or not. So the
  // first batch is as deep as recent walks were. Races on these fields only spoil a guess.
  private static final @Nullable StackWalker[] BY_BATCH = new StackWalker[MAX_BATCH + 1];
  private static int batch = 12;
  private static int shallowerWalks;
  private static int deepestOfThem;

  private final @Nullable Method entry;
  private AllocationStack stack;
  private final int askers;

  /** Prepares a walk that also stops after so many frames that are no allocator's. */
  StackCapture(AllocationStack empty, @Nullable Method entry, int askers) {
    this.stack = empty;
    this.askers = askers;
    this.entry = entry;
  }

  static StackWalker walker() {
    int size = batch;
    StackWalker walker = BY_BATCH[size];
    if (walker == null) {
      walker = withBatch(size);
      BY_BATCH[size] = walker;
    }
    return walker;
  }

  private static StackWalker withBatch(int size) {
    int reserved = Runtime.version().feature() < 22 ? RESERVED_SLOTS : 0;
    return StackWalker.getInstance(
        Set.of(Option.RETAIN_CLASS_REFERENCE, Option.SHOW_REFLECT_FRAMES), size + reserved);
  }

  @Override
  public AllocationStack apply(Stream<StackFrame> stream) {
    Spliterator<StackFrame> frames = stream.spliterator();
    boolean more = true;
    while (more && stack.askers() < askers && !stack.isComplete(entry)) {
      more = frames.tryAdvance(this);
    }
    if (askers == Integer.MAX_VALUE) {
      remember(Math.min(stack.depth(), MAX_BATCH));
    }
    return stack;
  }

  @Override
  public void accept(StackFrame frame) {
    stack = stack.calledFrom(frame);
  }

  private static void remember(int depth) {
    if (depth >= batch) {
      batch = depth;
      shallowerWalks = 0;
    } else {
      deepestOfThem = shallowerWalks == 0 ? depth : Math.max(depth, deepestOfThem);
      if (++shallowerWalks >= WALKS_REMEMBERED) {
        batch = Math.max(depth, deepestOfThem);
        shallowerWalks = 0;
      }
    }
  }
}
