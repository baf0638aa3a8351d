package dev.tinyheap.agent.watch;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.TrackedBlock;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiConsumer;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Accounts for buffers that a pool hands out. Each is a {@link Loan}, while whatever the pool
 * allocates for itself goes to the system.
 */
public final class PoolRouter {
  // A loan whose handle is collected, or handed out again, stays in its heap as a leak. One that
  // has a history stays here after its end, to explain a release too many.
  private static final WeakIdentityMap<Object, Loan> BY_IDENTITY = new WeakIdentityMap<>();
  private static final Map<Object, Loan> BY_VALUE = new ConcurrentHashMap<>();
  private static final Map<Object, Loan> BY_PLACE = new ConcurrentHashMap<>();

  /** Knows a pool's handles. */
  public interface Unwrapper {
    /** Finds the object whose release the pool will report, or null if there is none. */
    @Nullable Object root(Object handle);

    /** Returns a value that a root shares only with copies of itself, such as a spy, if any. */
    default @Nullable Object placeOf(Object root) {
      return null;
    }
  }

  private PoolRouter() {}

  /**
   * Begins a pool's allocation, or fails it. Unless it throws, {@link #leave} must follow. Returns
   * null if the buffer is no test's, or only a part of another.
   */
  public static @Nullable Loan enter(AllocationKind kind, long bytes) {
    ThreadState thread = ThreadState.current();
    WatchScope watch = thread.watch();
    Loan loan = null;
    if (thread.poolDepth == 0 && adaptersOn(watch) && thread.busy == 0 && bytes >= 0) {
      loan = open(thread, watch, kind, bytes);
      thread.loan = loan;
    }
    descend(thread, watch);
    return loan;
  }

  private static @Nullable Loan open(
      ThreadState thread, @Nullable WatchScope watch, AllocationKind kind, long bytes) {
    TrackedBlock standIn = null;
    ExternalBlock external = null;
    if (kind.backing() != AllocationKind.Backing.EXTERNAL) {
      standIn = Router.serve(thread, kind, bytes, 1, true);
    } else if (watch != null
        && (watch.rules.mustFree(kind) || watch.rules.has(WatchRules.Option.FAIL_EXTERNAL))) {
      external = ExternalMemory.allocate(kind, bytes);
    }
    if (standIn == null && external == null) {
      return null;
    }
    // A background thread's watch may have changed meanwhile.
    Object owner = standIn != null ? standIn.info.owner() : watch;
    Loan loan =
        new Loan(
            owner instanceof WatchScope.ThreadOwned kept
                ? kept.scope()
                : (WatchScope) requireNonNull(owner),
            bytes);
    loan.standIn = standIn;
    loan.external = external;
    if (standIn != null) {
      standIn.history = loan.history();
    } else if (external != null) {
      external.history = loan.history();
    }
    return loan;
  }

  /** Notes a buffer that a test has built without a pool, so that its growth is not hidden. */
  public static void noteRaw(Object buffer, Unwrapper unwrapper) {
    ThreadState thread = ThreadState.current();
    WatchScope watch = thread.poolDepth == 0 && thread.busy == 0 ? thread.watch() : null;
    if (watch != null
        && adaptersOn(watch)
        && BY_IDENTITY.get(buffer) == null
        && Attribution.of(thread, watch, true) != null) {
      remember(buffer, new Loan(watch, 0), unwrapper);
    }
  }

  /** Returns the loan of a buffer, unless this is a call within its pool. */
  public static @Nullable Loan loanOf(Object root, Unwrapper unwrapper) {
    Loan loan = BY_IDENTITY.get(root);
    loan = loan != null ? loan : ofCopy(root, unwrapper);
    return loan != null && !loan.over && ThreadState.current().poolDepth == 0 ? loan : null;
  }

  /**
   * Returns what keeps the history of a buffer's count, or null if that is no test's concern. A
   * buffer that is no allocation, or is older than the test, gets a loan that is over.
   */
  public static @Nullable Loan follow(Object buffer, Unwrapper unwrapper) {
    if (!ThreadRegistry.isAnyRunning()) {
      return null;
    }
    ThreadState thread = ThreadState.current();
    if (thread.poolDepth > 0) {
      return null;
    }
    Loan loan = BY_IDENTITY.get(buffer);
    if (loan == null) {
      loan = ofCopy(buffer, unwrapper);
      WatchScope watch = loan == null ? thread.watch() : null;
      if (watch != null && adaptersOn(watch)) {
        loan = new Loan(watch, 0);
        loan.over = true;
      }
      if (loan != null) {
        BY_IDENTITY.put(buffer, loan);
      }
    }
    return loan;
  }

  /** Forgets the history of an object that its pool is about to hand out as a new buffer. */
  public static void recycle(Object buffer) {
    Loan loan = BY_IDENTITY.get(buffer);
    if (loan != null && loan.over) {
      BY_IDENTITY.remove(buffer);
    }
  }

  private static @Nullable Loan ofCopy(Object root, Unwrapper unwrapper) {
    Object place = BY_PLACE.isEmpty() ? null : unwrapper.placeOf(root);
    Loan loan = place == null ? null : BY_PLACE.get(place);
    return loan != null && loan.type != null && loan.type.isInstance(root) ? loan : null;
  }

  /**
   * Begins to resize a buffer, or fails. Unless it throws, what it returns must be run afterwards.
   *
   * @param isRequest false if the pool has promised that there is room
   */
  public static Runnable enterResize(
      Object root, @Nullable Loan loan, long bytes, boolean isRequest, Unwrapper unwrapper) {
    ThreadState thread = ThreadState.current();
    WatchScope owner = loan != null && loan.isRaw() ? loan.scope.orLiveAncestor() : null;
    if (loan != null && owner != null && owner.heap == loan.scope.heap) {
      // Its new bytes are the concern of whoever built it, as its old ones were.
      WatchScope before = thread.bound;
      thread.bound = owner;
      return () -> {
        thread.bound = before;
        remember(root, loan, unwrapper);
      };
    }
    if (loan != null) {
      loan.resize(thread, bytes, isRequest);
    }
    descend(thread, thread.watch());
    return () -> {
      leave(null, unwrapper);
      if (loan != null) {
        remember(root, loan, unwrapper);
      }
    };
  }

  private static void descend(ThreadState thread, @Nullable WatchScope watch) {
    if (thread.poolDepth++ == 0) {
      thread.poolHidesAllocations = adaptersOn(watch);
      thread.busy += thread.poolHidesAllocations ? 1 : 0;
    }
  }

  private static boolean adaptersOn(@Nullable WatchScope watch) {
    return watch == null || watch.rules.has(WatchRules.Option.POOLS);
  }

  /** Tells whether this thread is allocating the bytes of a guarded buffer. */
  public static boolean isLending() {
    return ThreadState.current().lending != null;
  }

  /** Returns the address of guarded bytes in place of a call to the C allocator, or else 0. */
  public static long lend(long bytes) {
    Loan loan = ThreadState.current().lending;
    TrackedBlock block = loan == null ? null : loan.lend(AllocationKind.Backing.RAW, bytes, 1);
    return block == null ? 0 : block.address;
  }

  /** Runs a pool's own work, whose allocations are no test's. */
  public static void unseen(Runnable work) {
    ThreadState thread = ThreadState.current();
    thread.poolDepth++;
    thread.busy++;
    try {
      work.run();
    } finally {
      thread.busy--;
      thread.poolDepth--;
    }
  }

  /** Ends a call into a pool, with the handle that it gave, or null if it gave none. */
  public static void leave(@Nullable Object result, Unwrapper unwrapper) {
    ThreadState thread = ThreadState.current();
    if (--thread.poolDepth > 0) {
      return;
    }
    thread.busy -= thread.poolHidesAllocations ? 1 : 0;
    Loan loan = thread.loan;
    thread.loan = null;
    thread.lending = null;
    if (loan != null) {
      Object handle = result == null ? null : unwrapper.root(result);
      if (handle == null) {
        loan.cancel();
      } else if (isValue(handle)) {
        BY_VALUE.put(handle, loan);
      } else {
        remember(handle, loan, unwrapper);
        if (loan.external != null) {
          loan.external.locate(0, handle);
        }
      }
    }
  }

  private static void remember(Object root, Loan loan, Unwrapper unwrapper) {
    BY_IDENTITY.put(root, loan);
    forgetPlace(loan);
    loan.type = loan.type != null ? loan.type : root.getClass();
    loan.place = unwrapper.placeOf(root);
    if (loan.place != null) {
      BY_PLACE.put(loan.place, loan);
    }
  }

  private static void forgetPlace(Loan loan) {
    if (loan.place != null) {
      BY_PLACE.remove(loan.place, loan);
    }
  }

  /** Ends a handle's loan. One from before the test, or from no test, is unknown here. */
  public static void release(Object handle) {
    end(isValue(handle) ? BY_VALUE.remove(handle) : BY_IDENTITY.remove(handle));
  }

  /** Does the same for a buffer that is {@linkplain #follow followed}, and returns the loan. */
  public static @Nullable Loan release(Object root, Unwrapper unwrapper) {
    Loan loan = BY_IDENTITY.get(root);
    return end(loan != null ? loan : ofCopy(root, unwrapper));
  }

  private static @Nullable Loan end(@Nullable Loan loan) {
    if (loan == null || loan.over) {
      return null;
    }
    loan.over = true;
    forgetPlace(loan);
    loan.end();
    return loan;
  }

  /** Adds to the leaks of stand-ins the handles that their code knows them by. */
  static List<Leak> withHandles(List<Leak> leaks) {
    Map<Long, Object> handles = new HashMap<>();
    BiConsumer<Object, Loan> note =
        (handle, loan) -> {
          TrackedBlock standIn = loan.standIn;
          if (standIn != null && standIn.isLive()) {
            handles.put(standIn.address, handle);
          }
        };
    BY_IDENTITY.forEach(note);
    BY_VALUE.forEach(note);
    if (handles.isEmpty()) {
      return leaks;
    }
    return leaks.stream()
        .map(leak -> leak.handle() != null ? leak : leak.heldThrough(handles.get(leak.address())))
        .toList();
  }

  /** Forgets the loans of retired heaps. */
  static void forgetRetired() {
    Predicate<Loan> retired = loan -> loan.scope.heap.engine.isRetired();
    BY_IDENTITY.removeValues(retired);
    BY_VALUE.values().removeIf(retired);
    BY_PLACE.values().removeIf(retired);
  }

  private static boolean isValue(Object handle) {
    return handle instanceof Long || handle instanceof Integer;
  }
}
