package dev.tinyheap.agent.weave;

import dev.tinyheap.agent.weave.Jit.DontInline;
import dev.tinyheap.agent.weave.Jit.ForceInline;
import dev.tinyheap.agent.weave.Jit.Hidden;
import dev.tinyheap.agent.weave.Jit.Stable;
import java.lang.invoke.CallSite;
import java.lang.invoke.ConstantCallSite;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiPredicate;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * What hooked code calls. It runs as a copy inside {@code java.base}, where every class can see it,
 * so it may name JDK classes only. A result of -1 tells the hooked method to carry on as usual.
 */
public abstract class Bridge {
  @SuppressWarnings("NullAway.Init") // Set before any hook is woven in.
  @Stable
  private static Bridge end;

  private static volatile boolean watching;
  private static final Map<MethodType, MethodHandle> ownMethods = new ConcurrentHashMap<>();

  // Plain, so that the JIT can hoist it out of a loop.
  private static boolean checking;

  private static final long[] deferredFrees = new long[1 << 12];
  private static volatile int deferredCount;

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
  public static void signal(Object object, int id) {
    signal(0, 0, 0, object, id);
  }

  /** Keeps the many calls in test code short. */
  @ForceInline
  public static void signal(Object object, int a, int id) {
    if (watching) {
      end.onSignal(id, object, a, 0, 0);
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
    try {
      if (watching) {
        needStack();
      }
      return end.onFree(address);
    } catch (VirtualMachineError exhausted) {
      // A free must not fail: clean-up code does not expect it, and a cleaner would end the JVM.
      // There may be no stack for a call here.
      synchronized (deferredFrees) {
        int count = deferredCount;
        if (!watching || count == deferredFrees.length) {
          throw exhausted;
        }
        if (address != 0) {
          deferredFrees[count] = address;
          deferredCount = count + 1;
        }
        return 0;
      }
    }
  }

  protected static long nextDeferredFree() {
    if (deferredCount == 0) {
      return 0;
    }
    synchronized (deferredFrees) {
      int count = deferredCount;
      deferredCount = Math.max(0, count - 1);
      return count == 0 ? 0 : deferredFrees[count - 1];
    }
  }

  /**
   * Its copy has a huge frame. The JVM makes sure of room for that before the call within, even in
   * compiled code, where it costs a few stores.
   */
  @DontInline
  protected static void needStack() {
    nothing();
  }

  @DontInline
  private static void nothing() {}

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

  @ForceInline
  public static void copied(Object fromBase, long from, Object toBase, long to, long bytes) {
    if (toBase == null && checking) {
      end.onCopied(fromBase == null ? from : 0, to, bytes);
    }
  }

  /**
   * Checks what a comparison has read. Its result is an index, or the complement of what is left.
   */
  @ForceInline
  public static int compared(
      int result, Object scope, Object base, long address, int length, int scale, int mode) {
    scopedAccess(
        scope,
        base,
        address,
        (long) Math.min(length, result >= 0 ? result + 1 : length - ~result) << scale,
        mode);
    return result;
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

  /** Links a call that observed test code makes. */
  public static CallSite link(
      MethodHandles.Lookup caller, String name, MethodType type, MethodHandle target, int site)
      throws ReflectiveOperationException {
    Map.Entry<BooleanSupplier, Function<Object[], @Nullable Object>> observer =
        end.onLink(caller, target, site);
    MethodHandle direct = target.asFixedArity().asType(type);
    if (observer == null) {
      return new ConstantCallSite(direct);
    }
    int count = type.parameterCount();
    MethodHandle spreading = direct.asType(type.generic()).asSpreader(Object[].class, count);
    MethodHandle call =
        own(
            "call",
            MethodType.methodType(
                Object.class, Function.class, MethodHandle.class, Object[].class));
    MethodHandle bound = MethodHandles.insertArguments(call, 0, observer.getValue(), spreading);
    // The JDK's collector makes its array by reflection, which only the second compiler speeds up.
    MethodHandle collecting =
        count >= 1 && count <= 3
            ? MethodHandles.collectArguments(
                bound,
                0,
                own("array", MethodType.genericMethodType(count).changeReturnType(Object[].class)))
            : bound.asCollector(Object[].class, count);
    MethodHandle isObserved =
        own("ask", MethodType.methodType(boolean.class, BooleanSupplier.class))
            .bindTo(observer.getKey());
    return new ConstantCallSite(
        MethodHandles.guardWithTest(isObserved, collecting.asType(type), direct));
  }

  private static MethodHandle own(String name, MethodType type)
      throws ReflectiveOperationException {
    MethodHandle known = ownMethods.get(type);
    if (known == null) {
      known = MethodHandles.lookup().findStatic(Bridge.class, name, type);
      ownMethods.put(type, known);
    }
    return known;
  }

  static boolean ask(BooleanSupplier site) {
    return site.getAsBoolean();
  }

  static Object[] array(Object a) {
    return new Object[] {a};
  }

  static Object[] array(Object a, Object b) {
    return new Object[] {a, b};
  }

  static Object[] array(Object a, Object b, Object c) {
    return new Object[] {a, b, c};
  }

  /**
   * Is here because no stack may show it. The observer gives null, an answer that takes the call's
   * place, or something that hears of the call's end and may have it made again.
   */
  @Hidden
  @SuppressWarnings({"unchecked", "UnusedMethod"})
  private static @Nullable Object call(
      Function<Object[], @Nullable Object> observer, MethodHandle target, Object[] operands)
      throws Throwable {
    Object told = watching ? observer.apply(operands) : null;
    if (told == null) {
      return target.invokeExact(operands);
    }
    if (told instanceof Optional<?> answer) {
      return answer.orElseThrow();
    }
    BiPredicate<@Nullable Object, @Nullable Throwable> again =
        (BiPredicate<@Nullable Object, @Nullable Throwable>) told;
    while (true) {
      Object result;
      try {
        result = target.invokeExact(operands);
      } catch (Throwable thrown) {
        if (again.test(null, thrown)) {
          continue;
        }
        throw thrown;
      }
      if (!again.test(result, null)) {
        return result;
      }
    }
  }

  protected abstract Map.@Nullable Entry<BooleanSupplier, Function<Object[], @Nullable Object>>
      onLink(MethodHandles.Lookup caller, MethodHandle target, int site);

  protected abstract void onSignal(int id, Object object, long a, long b, long c);

  protected abstract long onAllocate(long bytes);

  protected abstract long onReallocate(long address, long bytes);

  protected abstract long onFree(long address);

  protected abstract void onAccess(long address, long bytes, int mode);

  protected abstract void onScopedAccess(Object scope, long address, long bytes, int mode);

  protected abstract void onCopied(long from, long to, long bytes);

  protected abstract Object onEnter(Object self, Object[] arguments, int id);

  protected abstract boolean answered(Object call);

  protected abstract @Nullable Object onLeave(Object result, Object constructed, Object call);

  protected abstract void onFail(Throwable thrown, Object call);
}
