package dev.tinyheap.heap.stack;

import java.lang.StackWalker.Option;
import java.lang.StackWalker.StackFrame;
import java.lang.ref.WeakReference;
import java.lang.reflect.Method;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A call stack, from the allocating call down to the test method.
 *
 * <p>An instance is one frame plus the instance for the frames inside that one, so equal stacks
 * share one instance, and what is known about a stack is worked out once.
 */
public final class AllocationStack {
  /** The empty stack, which also stands for one that was not recorded. */
  public static final AllocationStack NONE = new AllocationStack(false);

  /** The innermost end of the stacks that were walked with their hidden frames. */
  static final AllocationStack WITH_HIDDEN = new AllocationStack(true);

  // Each kind of walk has a depth of its own.
  private static final Walker WHOLE = new Walker(Option.SHOW_REFLECT_FRAMES);
  private static final Walker FREES = new Walker(Option.SHOW_REFLECT_FRAMES);
  private static final Walker INNERMOST = new Walker(Option.SHOW_REFLECT_FRAMES);
  private static final Walker HIDDEN_TOO = new Walker(Option.SHOW_HIDDEN_FRAMES);

  private static final int WAYS = 4;
  private static final int INNERMOST_ASKERS = 3;
  private static final int FULL_FREES = 20;

  /** Lossy, to stay bounded, and unsynchronized: a miss only costs a second, equal instance. */
  private static final @Nullable AllocationStack[] SHARED = new AllocationStack[1 << 14];

  private static volatile boolean upcallsMayExist;

  private final @Nullable AllocationStack inner;
  private final @Nullable StackFrame frame;

  /** The key of its method, unless the frame is a {@link WeakFrame}. */
  private final @Nullable Object method;

  private final int position;
  private final int hash;
  private final FrameKind kind;

  /** The kind of the innermost frame that is more than a way to the allocator. */
  private final FrameKind caller;

  private final int contexts;
  private final boolean shown;
  private final boolean hasHiddenFrames;
  private final int depth;

  /** How many of its frames are neither the JDK's nor an allocator's. */
  private final int askers;

  /** How often a free has had these innermost frames. Races only spoil the count. */
  private int frees;

  private volatile @Nullable List<StackTraceElement> frames;
  private volatile @Nullable AllocationStack cutShort;
  private volatile @Nullable Match latestMatch;
  private volatile @Nullable WeakReference<Method> knownEntry;

  private record Match(FramePatterns patterns, boolean result) {}

  private AllocationStack(boolean hasHiddenFrames) {
    this.hasHiddenFrames = hasHiddenFrames;
    inner = null;
    frame = null;
    method = null;
    position = 0;
    hash = 0;
    kind = FrameKind.OURS;
    caller = FrameKind.OURS;
    contexts = 0;
    shown = false;
    depth = 0;
    askers = 0;
  }

  private AllocationStack(AllocationStack same, int contexts) {
    this.inner = same.inner;
    this.frame = same.frame;
    this.method = same.method;
    this.position = same.position;
    this.hash = same.hash;
    this.kind = same.kind;
    this.caller = same.caller;
    this.shown = same.shown;
    this.hasHiddenFrames = same.hasHiddenFrames;
    this.depth = same.depth;
    this.askers = same.askers;
    this.contexts = contexts;
  }

  private AllocationStack(
      AllocationStack inner, StackFrame frame, Object method, int position, int hash) {
    this.inner = inner;
    this.position = position;
    this.hash = hash;
    FrameRules.Facts facts = FrameRules.current().of(frame.getDeclaringClass());
    this.frame = facts.mayUnload() ? new WeakFrame(frame, method) : frame;
    this.method = facts.mayUnload() ? null : method;
    FrameKind own = facts.kind();
    boolean pastCaller = inner.caller.isCaller();
    this.kind = own == FrameKind.OURS && pastCaller ? FrameKind.RUNNER : own;
    this.caller = pastCaller ? inner.caller : own;
    this.contexts = inner.contexts | facts.contextOf(frame.getMethodName());
    this.shown = kind.isCaller() && facts.shown();
    this.hasHiddenFrames = inner.hasHiddenFrames;
    this.depth = inner.depth + 1;
    boolean isUsers = shown && kind == FrameKind.USER;
    this.askers = inner.askers + (isUsers && !facts.allocator() ? 1 : 0);
    if (isUsers) {
      // The frame remembers its line, which the JVM no longer knows once the class has changed.
      this.frame.toStackTraceElement();
    }
  }

  /** Makes a stack of frames that were taken earlier, innermost first. */
  public static AllocationStack of(List<RecordedFrame> frames) {
    AllocationStack stack = NONE;
    for (int i = 0; i < frames.size() && !stack.isComplete(null); i++) {
      stack = stack.calledFrom(frames.get(i));
    }
    return stack;
  }

  public static AllocationStack capture() {
    return capture(null);
  }

  /** Captures the stack, sparing the frames below {@code entry} if that method is on it. */
  public static AllocationStack capture(@Nullable Method entry) {
    AllocationStack stack =
        WHOLE.next().walk(new StackCapture(WHOLE, NONE, entry, Integer.MAX_VALUE));
    // A user's method reference leaves only a hidden frame between the JDK and the allocator.
    return stack.caller == FrameKind.JDK ? captureWithHiddenFrames(entry) : stack;
  }

  /** Like {@link #capture(Method)}, which it does not call since a walk pays for each frame. */
  public static AllocationStack captureFree(@Nullable Method entry) {
    AllocationStack stack =
        FREES.next().walk(new StackCapture(FREES, NONE, entry, Integer.MAX_VALUE));
    return stack.caller == FrameKind.JDK ? captureWithHiddenFrames(entry) : stack;
  }

  /**
   * Captures the stack of a free, of which there have been many. One from a line that frees often
   * gets only its innermost frames, and is then {@link CallContext#CUT_SHORT}.
   */
  public static AllocationStack captureFrequentFree(@Nullable Method entry) {
    AllocationStack inner =
        INNERMOST.next().walk(new StackCapture(INNERMOST, NONE, entry, INNERMOST_ASKERS));
    if (inner.caller != FrameKind.JDK
        && (inner.askers < INNERMOST_ASKERS || inner.isComplete(entry))) {
      return inner;
    }
    if (inner.caller == FrameKind.JDK || inner.frees < FULL_FREES) {
      inner.frees++;
      return captureFree(entry);
    }
    AllocationStack cut = inner.cutShort;
    if (cut == null) {
      cut = inner.with(CallContext.CUT_SHORT);
      inner.cutShort = cut;
    }
    return cut;
  }

  int depth() {
    return depth;
  }

  int askers() {
    return askers;
  }

  /** Also sees the stubs through which native code calls Java, which costs a little more. */
  public static AllocationStack captureWithHiddenFrames(@Nullable Method entry) {
    return HIDDEN_TOO
        .next()
        .walk(new StackCapture(HIDDEN_TOO, WITH_HIDDEN, entry, Integer.MAX_VALUE));
  }

  boolean hasHiddenFrames() {
    return hasHiddenFrames;
  }

  /** Must be called before native code can call Java through the JDK's linker. */
  public static void expectUpcalls() {
    upcallsMayExist = true;
  }

  /** Tells whether {@link #mayThrow} needs the hidden frames, since only they show an upcall. */
  public static boolean hiddenFramesMatter() {
    return upcallsMayExist;
  }

  /**
   * Tells whether the calling thread, whose stack this is, may throw without ending the JVM. A
   * stack that cannot tell is taken again.
   */
  public boolean mayThrow() {
    boolean tells = hasHiddenFrames || (depth > 0 && !upcallsMayExist);
    return !(tells ? this : captureWithHiddenFrames(null)).isIn(CallContext.EXITS_ON_THROW);
  }

  /** Tells whether the JDK made this call on its own account. */
  public boolean isCalledByJdk() {
    return caller == FrameKind.JDK || caller == FrameKind.JDK_MEMORY;
  }

  public boolean isIn(CallContext context) {
    return (contexts & context.bit()) != 0;
  }

  /** Returns this stack with a context that its frames do not show. */
  public AllocationStack with(CallContext context) {
    return new AllocationStack(this, contexts | context.bit());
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
      known = shownFrames(false).stream().map(StackFrame::toStackTraceElement).toList();
      frames = known;
    }
    return known;
  }

  /**
   * Returns those of the {@link #frames} that are not the JDK's, with their classes. One that has
   * been unloaded since has a stand-in.
   */
  public List<StackFrame> userFrames() {
    return shownFrames(true);
  }

  private List<StackFrame> shownFrames(boolean usersOnly) {
    Deque<StackFrame> list = new ArrayDeque<>();
    for (AllocationStack stack = this; stack != null && stack.frame != null; stack = stack.inner) {
      if (stack.shown && (!usersOnly || stack.kind == FrameKind.USER)) {
        list.addFirst(stack.frame);
      }
    }
    return List.copyOf(list);
  }

  /** Tells whether nothing below this stack's outermost frame matters. */
  boolean isComplete(@Nullable Method entry) {
    if (entry == null || frame == null || frame.getDeclaringClass() != entry.getDeclaringClass()) {
      return kind == FrameKind.RUNNER;
    }
    WeakReference<Method> known = knownEntry;
    return (known != null && entry.equals(known.get())) || isOf(frame, entry);
  }

  private boolean isOf(StackFrame outermost, Method entry) {
    boolean same =
        outermost.getMethodName().equals(entry.getName())
            && outermost.getDescriptor().startsWith(parametersOf(entry));
    if (same) {
      knownEntry = new WeakReference<>(entry);
    }
    return same;
  }

  private static String parametersOf(Method method) {
    if (method.getParameterCount() == 0) {
      return "()";
    }
    StringBuilder descriptor = new StringBuilder("(");
    for (Class<?> type : method.getParameterTypes()) {
      descriptor.append(type.descriptorString());
    }
    return descriptor.append(')').toString();
  }

  AllocationStack calledFrom(StackFrame outer) {
    Object key = MethodKeys.of(outer);
    int index = MethodKeys.positionOf(outer);
    int mixed = (Integer.rotateLeft(hash, 11) + key.hashCode() + index * 0x632BE5AB) * 0x9E3779B9;
    int set = (mixed >>> 16) & (SHARED.length - WAYS);
    for (int way = 0; way < WAYS; way++) {
      AllocationStack known = SHARED[set + way];
      if (known != null
          && known.inner == this
          && known.position == index
          && (known.frame instanceof WeakFrame weak ? weak.isOf(key) : key.equals(known.method))) {
        return known;
      }
    }
    AllocationStack stack = new AllocationStack(this, outer, key, index, mixed);
    System.arraycopy(SHARED, set, SHARED, set + 1, WAYS - 1);
    SHARED[set] = stack;
    return stack;
  }
}
