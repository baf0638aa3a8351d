package dev.tinyheap.heap.internal;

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
public final class Site {
  /** The empty stack, which also stands for one that was not recorded. */
  public static final Site NONE = new Site();

  private static final int WAYS = 4;

  /** Lossy, to stay bounded, and unsynchronized: a miss only costs a second, equal site. */
  private static final @Nullable Site[] SHARED = new Site[1 << 14];

  private final @Nullable Site inner;
  private final @Nullable StackFrame frame;
  private final Object method;
  private final int position;
  private final int hash;
  private final Role role;

  /** The role of the innermost frame that is more than a way to the allocator. */
  private final Role caller;

  private final int marks;
  private volatile @Nullable List<StackTraceElement> frames;
  private volatile @Nullable Match latestMatch;
  private volatile @Nullable Method knownEntry;

  private record Match(FramePatterns patterns, boolean result) {}

  private Site() {
    inner = null;
    frame = null;
    method = this;
    position = 0;
    hash = 0;
    role = Role.OURS;
    caller = Role.OURS;
    marks = 0;
  }

  private Site(Site inner, StackFrame frame, Object method, int position, int hash) {
    this.inner = inner;
    this.frame = frame;
    this.method = method;
    this.position = position;
    this.hash = hash;
    Role own = Role.of(frame.getDeclaringClass());
    boolean pastCaller = inner.caller.isCaller();
    this.role = own == Role.OURS && pastCaller ? Role.RUNNER : own;
    this.caller = pastCaller ? inner.caller : own;
    this.marks = inner.marks | Marks.of(frame);
  }

  public static Site capture() {
    return capture(null);
  }

  /** Captures the stack, sparing the frames below {@code entry} if that method is on it. */
  public static Site capture(@Nullable Method entry) {
    Site site = Walk.walker().walk(new Walk(entry));
    // A user's method reference leaves only a hidden frame between the JDK and the allocator.
    return site.caller == Role.JDK ? Walk.WITH_HIDDEN_FRAMES.walk(new Walk(entry)) : site;
  }

  /** Tells whether the JDK made this call on its own account. */
  public boolean isCalledByJdk() {
    return caller == Role.JDK || caller == Role.JDK_MEMORY;
  }

  public boolean isInClassInitializer() {
    return (marks & Marks.INITIALIZER) != 0;
  }

  /** Tells whether this code runs only because a garbage collection did. */
  public boolean isRunByCollector() {
    return (marks & Marks.COLLECTOR) != 0;
  }

  /** Tells whether an exception from here would make the JDK end the process. */
  public boolean mustNotThrow() {
    return (marks & Marks.EXITS_ON_THROW) != 0;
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
      for (Site site = this; site != null && site.frame != null; site = site.inner) {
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
      return role == Role.RUNNER;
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

  Site calledFrom(StackFrame outer) {
    Object key = Platform.methodKey(outer);
    int index = outer.getByteCodeIndex();
    int mixed = (Integer.rotateLeft(hash, 11) + key.hashCode() + index * 0x632BE5AB) * 0x9E3779B9;
    int set = (mixed >>> 16) & (SHARED.length - WAYS);
    for (int way = 0; way < WAYS; way++) {
      Site known = SHARED[set + way];
      if (known != null
          && known.inner == this
          && known.position == index
          && known.method.equals(key)) {
        return known;
      }
    }
    Site site = new Site(this, outer, key, index, mixed);
    System.arraycopy(SHARED, set, SHARED, set + 1, WAYS - 1);
    SHARED[set] = site;
    return site;
  }
}
