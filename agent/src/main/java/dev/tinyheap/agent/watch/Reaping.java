package dev.tinyheap.agent.watch;

import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.heap.stack.AllocationStack;
import java.lang.ref.PhantomReference;
import java.lang.ref.SoftReference;
import java.lang.ref.WeakReference;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/**
 * A thread's dealing with a reference that the collector has put on a library's own queue. What it
 * frees meanwhile is freed only because a collection happened.
 */
public final class Reaping {
  private static final WeakIdentityMap<Object, Boolean> enqueuedByCode = new WeakIdentityMap<>();
  private static final Set<Class<?>> PLAIN =
      Set.of(PhantomReference.class, WeakReference.class, SoftReference.class);

  /** Spares the many users of weak maps a look at their thread's state. */
  private static volatile boolean everSeen;

  /** The method that polled the queue; null for a thread that does nothing but wait for it. */
  private final @Nullable StackTraceElement poller;

  /** Null until the hook's next signal gives it. */
  private @Nullable Object queue;

  private Reaping(@Nullable StackTraceElement poller) {
    this.poller = poller;
  }

  /** A reference that code has queued itself stands for an explicit release. */
  public static void enqueuing(Object reference) {
    if (mayCarryCleanUp(reference)) {
      enqueuedByCode.put(reference, true);
    }
  }

  public static void took(@Nullable Object reference) {
    if (reference == null || !mayCarryCleanUp(reference) || enqueuedByCode.get(reference) != null) {
      return;
    }
    ThreadState thread = ThreadState.current();
    // A test that waits for a plain reference only wants to know that its object is gone.
    if (thread.busy > 0 || (thread.bound != null && PLAIN.contains(reference.getClass()))) {
      return;
    }
    thread.busy++;
    try {
      boolean waits = false;
      for (StackTraceElement frame : AllocationStack.capture(thread.entry).frames()) {
        if (!frame.getClassName().startsWith("java.lang.ref.")) {
          thread.reaping = new Reaping(waits && thread.bound == null ? null : frame);
          everSeen = true;
          return;
        }
        waits |= frame.getMethodName().equals("remove");
      }
    } finally {
      thread.busy--;
    }
  }

  /**
   * Follows {@link #took} with the reference's queue. The next turn to that queue ends the dealing.
   */
  public static void turningTo(Object queue) {
    if (everSeen) {
      ThreadState thread = ThreadState.current();
      Reaping reaping = thread.reaping;
      if (reaping != null && reaping.queue == null) {
        reaping.queue = queue;
      } else if (reaping != null && reaping.queue == queue) {
        thread.reaping = null;
      }
    }
  }

  /** The JDK's own kinds of reference belong to its maps, caches and cleaners. */
  private static boolean mayCarryCleanUp(Object reference) {
    Class<?> type = reference.getClass();
    return type.getClassLoader() == null
        ? PLAIN.contains(type)
        : type.getNestHost() != WeakIdentityMap.class;
  }

  boolean leadsTo(AllocationStack free) {
    return poller == null
        || free.frames().stream()
            .anyMatch(
                frame ->
                    frame.getClassName().equals(poller.getClassName())
                        && frame.getMethodName().equals(poller.getMethodName()));
  }
}
