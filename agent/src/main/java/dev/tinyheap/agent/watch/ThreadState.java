package dev.tinyheap.agent.watch;

import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.stack.AllocationStack;
import java.lang.reflect.Method;
import java.util.ArrayDeque;
import java.util.Deque;
import org.jspecify.annotations.Nullable;

/** What the hooks know about one thread. */
public final class ThreadState {
  private static final ThreadLocal<ThreadState> CURRENT = ThreadLocal.withInitial(ThreadState::new);

  public final Announcement announcement = new Announcement();

  /** The watch whose test JUnit is running on this thread right now. */
  volatile @Nullable WatchScope bound;

  /** Whether other threads can find this state, in {@link ThreadRegistry}. */
  boolean isRegistered;

  /** The test method that this thread is in, if that is known. */
  @Nullable Method entry;

  boolean runsTests;

  /** Above 0 while allocations are TinyHeap's own or a pool's. */
  int busy;

  /** A segment that the JDK is about to zero. */
  @Nullable TrackedBlock unsealed;

  /** The count of class initializations when this thread was last seen outside of one. */
  long outsideInitializersAt = -1;

  /** The number of the newest watch that knows that this thread allocates unwatched. */
  long notedUpTo;

  /** Set while this thread deals with a reference that the collector has queued. */
  @Nullable Reaping reaping;

  /** The thread-local variables whose initial values it is making, innermost first. */
  final Deque<Object> initializing = new ArrayDeque<>(1);

  int poolDepth;
  boolean poolHidesAllocations;

  /** The buffer that a pool is handing out. */
  @Nullable Loan loan;

  /** The buffer whose bytes a pool is allocating, if they are to be guarded. */
  @Nullable Loan lending;

  /** Set while we run a block's cleaner for its owner: the stack of the owner's release. */
  @Nullable AllocationStack releasedAt;

  /** Makes this thread, which must be the calling one, work for a scope or for none. */
  void bind(@Nullable WatchScope scope) {
    ExternalMemory.Feed feed = ExternalMemory.feed;
    if (feed != null) {
      feed.threadEnters();
      feed.catchUp();
      ThreadRegistry.noteState(this);
    }
    bound = scope;
  }

  static boolean isKeptIn(Object variable) {
    return variable == CURRENT;
  }

  public static ThreadState current() {
    return CURRENT.get();
  }

  /**
   * Drops what a hook may have left half done, as in a stack overflow: it would blind this test.
   */
  void beginTest() {
    runsTests = true;
    busy = 0;
    poolDepth = 0;
    loan = null;
    lending = null;
    releasedAt = null;
    reaping = null;
    announcement.clear();
  }

  @Nullable WatchScope watch() {
    return bound != null ? bound.orLiveAncestor() : ThreadRegistry.of(Thread.currentThread());
  }
}
