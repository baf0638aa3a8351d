package dev.tinyheap.heap.stack;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.VarHandle;
import java.lang.ref.WeakReference;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Objects;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * Knows a deep stack again without walking it. Filling in a throwable costs a quarter of a walk for
 * each frame, and the arrays that the JVM leaves in it can be compared as they are.
 */
public final class RepeatedStacks {
  /** With fewer frames to walk, that beats a throwable, which also has the test runner's. */
  private static final int DEEP = 22;

  private static final int PROBED_DEPTH = 300;

  // A backtrace is a chain of chunks, each with these arrays for some frames.
  private static final int METHODS = 0;
  private static final int POSITIONS = 1;
  private static final int CLASSES = 2;

  /** Lossy and unsynchronized: a miss only costs a walk. Weak, since a backtrace holds classes. */
  private static final @Nullable WeakReference<?>[] KNOWN = new WeakReference<?>[1 << 10];

  private static volatile Supplier<Function<Throwable, @Nullable Object>> readers =
      () -> thrown -> null;

  @SuppressWarnings("ArrayRecordComponent") // Never compared or changed.
  private record Known(Object[] backtrace, @Nullable Method entry, AllocationStack stack) {}

  private RepeatedStacks() {}

  /** Offers a way to read a throwable's private {@code backtrace}. */
  public static void useReader(Supplier<Function<Throwable, @Nullable Object>> supplier) {
    readers = supplier;
  }

  public static boolean isWorthIt(AllocationStack latest) {
    return latest.depth() >= DEEP;
  }

  /** Like {@link AllocationStack#capture(Method)}. */
  public static AllocationStack capture(@Nullable Method entry) {
    Object[] backtrace = Jvm.IS_UNDERSTOOD ? (Object[]) Jvm.READER.apply(new Throwable()) : null;
    if (backtrace == null) {
      return AllocationStack.capture(entry);
    }
    int hash = 0;
    int frames = 0;
    for (Object[] chunk = backtrace; chunk != null; chunk = next(chunk)) {
      hash = 31 * hash + Arrays.hashCode((int[]) chunk[POSITIONS]);
      frames += ((int[]) chunk[POSITIONS]).length;
    }
    int slot = (hash * 0x9E3779B9) >>> Integer.numberOfLeadingZeros(KNOWN.length - 1);
    WeakReference<?> latest = KNOWN[slot];
    if (latest != null
        && latest.get() instanceof Known known
        && Objects.equals(known.entry, entry)
        && same(known.backtrace, backtrace)) {
      return known.stack;
    }
    AllocationStack stack = AllocationStack.capture(entry);
    // The JVM cuts a longer one off, at a depth that may be anything beyond the probed one.
    // It has no hidden frames either, so it cannot stand for a stack in which those matter.
    if (frames < PROBED_DEPTH && !stack.hasHiddenFrames()) {
      WeakReference<Known> known = new WeakReference<>(new Known(backtrace, entry, stack));
      VarHandle.storeStoreFence();
      KNOWN[slot] = known;
    }
    return stack;
  }

  private static boolean same(Object @Nullable [] one, Object @Nullable [] other) {
    Object[] a = one;
    Object[] b = other;
    while (a != null
        && b != null
        && Arrays.equals((int[]) a[POSITIONS], (int[]) b[POSITIONS])
        && Arrays.equals((short[]) a[METHODS], (short[]) b[METHODS])
        && Arrays.equals((Object[]) a[CLASSES], (Object[]) b[CLASSES])) {
      a = next(a);
      b = next(b);
    }
    return a == null && b == null;
  }

  /** Where the link lies differs by version. */
  private static Object @Nullable [] next(Object[] chunk) {
    for (int i = CLASSES + 1; i < chunk.length; i++) {
      if (chunk[i] instanceof Object[] link
          && link.length == chunk.length
          && link[METHODS] instanceof short[]) {
        return link;
      }
    }
    return null;
  }

  /** Trusts the layout only if it knows a stack again, and tells two apart by a far frame alone. */
  private static final class Jvm {
    static final Function<Throwable, @Nullable Object> READER = readers.get();
    static final boolean IS_UNDERSTOOD = probe();

    private static boolean probe() {
      try {
        Object[][] twice = new Object[2][];
        for (int i = 0; i < twice.length; i++) {
          twice[i] = below(PROBED_DEPTH);
        }
        return same(twice[0], twice[1]) && !same(twice[0], below(PROBED_DEPTH));
      } catch (RuntimeException | StackOverflowError unknown) {
        return false;
      }
    }

    private static Object[] below(int depth) {
      return depth == 0
          ? (Object[]) requireNonNull(READER.apply(new Throwable()))
          : below(depth - 1);
    }
  }
}
