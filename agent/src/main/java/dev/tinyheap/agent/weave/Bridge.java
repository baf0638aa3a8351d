package dev.tinyheap.agent.weave;

/**
 * What hooked code calls. It runs as a copy inside {@code java.base}, where every class can see it,
 * so it may name JDK classes only. A result of -1 tells the hooked method to carry on as usual.
 */
public abstract class Bridge {
  @SuppressWarnings("NullAway.Init") // Set before any hook is woven in.
  private static Bridge end;

  private static volatile boolean watching;

  // Plain, so that the JIT can hoist it out of a loop.
  private static boolean checking;

  @SuppressWarnings("StaticAssignmentInConstructor")
  protected Bridge() {
    end = this;
  }

  protected static void turn(boolean watch, boolean check) {
    checking = check;
    watching = watch;
  }

  @ForceInline
  public static void announceUnsafe(long bytes) {
    if (watching) {
      end.onUnsafe(bytes);
    }
  }

  public static void announceBuffer(long bytes, int capacity) {
    if (watching) {
      end.onBuffer(bytes, capacity);
    }
  }

  public static void beginSegment(long size) {
    if (watching) {
      end.onBeginSegment(size);
    }
  }

  public static void announceSegment(
      long bytes, long size, long alignment, Object scope, boolean reserved) {
    if (watching) {
      end.onSegment(bytes, size, alignment, scope, reserved);
    }
  }

  public static void endSegment() {
    if (watching) {
      end.onEndSegment();
    }
  }

  @ForceInline
  @Hidden
  public static long allocate(long bytes) {
    return watching ? end.onAllocate(bytes) : -1;
  }

  @Hidden
  public static long reallocate(long address, long bytes) {
    return address == 0 ? allocate(bytes) : end.onReallocate(address, bytes);
  }

  @ForceInline
  @Hidden
  public static long free(long address) {
    return end.onFree(address);
  }

  @ForceInline
  public static void access(Object base, long address, long bytes, int mode) {
    if (base == null && checking) {
      end.onAccess(address, bytes, mode);
    }
  }

  /** Apart from {@link #access}, so that the JDK's own buffers do not spoil its branch profile. */
  @ForceInline
  public static void scopedAccess(Object scope, Object base, long address, long bytes, int mode) {
    if (base == null && checking) {
      end.onScopedAccess(scope, address, bytes, mode);
    }
  }

  public static void start(Thread thread) {
    if (watching) {
      end.onStart(thread);
    }
  }

  @Hidden
  public static void enterPool(String api, int bytes) {
    end.onEnterPool(api, bytes);
  }

  @Hidden
  public static void enterResize(Object buffer, int bytes, int maxBytes) {
    end.onEnterResize(buffer, bytes, maxBytes);
  }

  public static void leavePool(Object result) {
    end.onLeavePool(result);
  }

  public static void release(Object buffer) {
    if (watching) {
      end.onRelease(buffer);
    }
  }

  protected abstract void onUnsafe(long bytes);

  protected abstract void onBuffer(long bytes, int capacity);

  protected abstract void onBeginSegment(long size);

  protected abstract void onSegment(
      long bytes, long size, long alignment, Object scope, boolean reserved);

  protected abstract void onEndSegment();

  protected abstract long onAllocate(long bytes);

  protected abstract long onReallocate(long address, long bytes);

  protected abstract long onFree(long address);

  protected abstract void onAccess(long address, long bytes, int mode);

  protected abstract void onScopedAccess(Object scope, long address, long bytes, int mode);

  protected abstract void onStart(Thread thread);

  protected abstract void onEnterPool(String api, int bytes);

  protected abstract void onEnterResize(Object buffer, int bytes, int maxBytes);

  protected abstract void onLeavePool(Object result);

  protected abstract void onRelease(Object buffer);
}
