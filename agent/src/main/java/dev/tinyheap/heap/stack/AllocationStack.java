package dev.tinyheap.heap.stack;

import dev.tinyheap.heap.memory.SystemMemory;
import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Method;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A call stack, from the allocating call down to the test method.
 *
 * <p>A site is its outermost frame plus the site of the frames inside that one, so equal stacks
 * share one instance, and what is known about a stack is worked out once. Frames become text only
 * for a report.
 */
public final class AllocationStack {
  /** The empty stack, which also stands for one that was not recorded. */
  public static final AllocationStack NONE = new AllocationStack();

  private static final int WAYS = 4;

  /** Lossy, to stay bounded, and unsynchronized: a miss only costs a second, equal site. */
  private static final @Nullable AllocationStack[] SHARED = new AllocationStack[1 << 14];

  private final @Nullable AllocationStack inner;
  private final @Nullable StackFrame frame;
  private final Object method;
  private final int position;
  private final int hash;
  private final FrameKind role;

  /** The role of the innermost frame that is more than a way to the allocator. */
  private final FrameKind caller;

  private final int marks;
  private volatile @Nullable List<StackTraceElement> frames;
  private volatile @Nullable Match latestMatch;
  private volatile @Nullable Method knownEntry;

  private record Match(FramePatterns patterns, boolean result) {}

  private AllocationStack() {
    inner = null;
    frame = null;
    method = this;
    position = 0;
    hash = 0;
    role = FrameKind.OURS;
    caller = FrameKind.OURS;
    marks = 0;
  }

  private AllocationStack(
      AllocationStack inner, StackFrame frame, Object method, int position, int hash) {
    this.inner = inner;
    this.frame = frame;
    this.method = method;
    this.position = position;
    this.hash = hash;
    FrameKind own = FrameKind.of(frame.getDeclaringClass());
    boolean pastCaller = inner.caller.isCaller();
    this.role = own == FrameKind.OURS && pastCaller ? FrameKind.RUNNER : own;
    this.caller = pastCaller ? inner.caller : own;
    this.marks = inner.marks | CallContext.of(frame);
  }

  public static AllocationStack capture() {
    return capture(null);
  }

  /** Captures the stack, sparing the frames below {@code entry} if that method is on it. */
  public static AllocationStack capture(@Nullable Method entry) {
    AllocationStack site = StackCapture.walker().walk(new StackCapture(entry));
    // A user's method reference leaves only a hidden frame between the JDK and the allocator.
    return site.caller == FrameKind.JDK
        ? StackCapture.WITH_HIDDEN_FRAMES.walk(new StackCapture(entry))
        : site;
  }

  /** Tells whether the JDK made this call on its own account. */
  public boolean isCalledByJdk() {
    return caller == FrameKind.JDK || caller == FrameKind.JDK_MEMORY;
  }

  public boolean isInClassInitializer() {
    return (marks & CallContext.INITIALIZER) != 0;
  }

  /** Tells whether this code runs only because a garbage collection did. */
  public boolean isRunByCollector() {
    return (marks & CallContext.COLLECTOR) != 0;
  }

  /** Tells whether an exception from here would make the JDK end the process. */
  public boolean mustNotThrow() {
    return (marks & CallContext.EXITS_ON_THROW) != 0;
  }

  public boolean matches(FramePatterns patterns) {
    Match match = latestMatch;
    if (match == null || match.patterns != patterns) {
      match = new Match(patterns, patterns.matchAny(frames()));
      latestMatch = match;
    }
    return match.result;
  }

  /** Returns the frames worth showing, innermost first. */
  public List<StackTraceElement> frames() {
    List<StackTraceElement> known = frames;
    if (known == null) {
      Deque<StackTraceElement> shown = new ArrayDeque<>();
      for (AllocationStack site = this; site != null && site.frame != null; site = site.inner) {
        if (site.role.isShown(site.frame.getDeclaringClass())) {
          shown.addFirst(site.frame.toStackTraceElement());
        }
      }
      known = List.copyOf(shown);
      frames = known;
    }
    return known;
  }

  /** Tells whether nothing below this site's outermost frame matters. */
  boolean isComplete(@Nullable Method entry) {
    if (entry == null || frame == null || frame.getDeclaringClass() != entry.getDeclaringClass()) {
      return role == FrameKind.RUNNER;
    }
    return frame.getMethodName().equals(entry.getName())
        && (entry.equals(knownEntry) || isSameOverload(frame, entry));
  }

  private boolean isSameOverload(StackFrame outermost, Method entry) {
    boolean same =
        Arrays.equals(outermost.getMethodType().parameterArray(), entry.getParameterTypes());
    knownEntry = same ? entry : null;
    return same;
  }

  AllocationStack calledFrom(StackFrame outer) {
    Object key = SystemMemory.methodKey(outer);
    int index = outer.getByteCodeIndex();
    int mixed = (Integer.rotateLeft(hash, 11) + key.hashCode() + index * 0x632BE5AB) * 0x9E3779B9;
    int set = (mixed >>> 16) & (SHARED.length - WAYS);
    for (int way = 0; way < WAYS; way++) {
      AllocationStack known = SHARED[set + way];
      if (known != null
          && known.inner == this
          && known.position == index
          && known.method.equals(key)) {
        return known;
      }
    }
    AllocationStack site = new AllocationStack(this, outer, key, index, mixed);
    System.arraycopy(SHARED, set, SHARED, set + 1, WAYS - 1);
    SHARED[set] = site;
    return site;
  }
}
