package dev.tinyheap.agent.weave;

import org.jspecify.annotations.Nullable;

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
  public static void signal(long a, long b, long c, Object object, int id) {
    if (watching) {
      end.onSignal(id, object, a, b, c);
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

  @Hidden
  public static Object enter(Object self, Object[] arguments, int id) {
    return end.onEnter(self, arguments, id);
  }

  public static boolean isAnswered(Object call) {
    return end.answered(call);
  }

  @Hidden
  public static @Nullable Object leave(Object result, Object constructed, Object call) {
    return end.onLeave(result, constructed, call);
  }

  @Hidden
  public static void fail(Throwable thrown, Object call) {
    end.onFail(thrown, call);
  }

  protected abstract void onSignal(int id, Object object, long a, long b, long c);

  protected abstract long onAllocate(long bytes);

  protected abstract long onReallocate(long address, long bytes);

  protected abstract long onFree(long address);

  protected abstract void onAccess(long address, long bytes, int mode);

  protected abstract void onScopedAccess(Object scope, long address, long bytes, int mode);

  protected abstract Object onEnter(Object self, Object[] arguments, int id);

  protected abstract boolean answered(Object call);

  protected abstract @Nullable Object onLeave(Object result, Object constructed, Object call);

  protected abstract void onFail(Throwable thrown, Object call);
}
