package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.UnsafeMemory;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.util.List;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Runs only as a copy in the private class loader, where {@code Unsafe} is the JDK's own. */
public final class JdkInternals implements Internals, Function<StackWalker.StackFrame, Object> {
  /** The fields that lead from a frame to the JVM's one object for its method; -1 if absent. */
  private static final long DIRECT =
      offset("java.lang.ClassFrameInfo", "classOrMemberName", Object.class);

  private static final long MEMBER = offset("java.lang.StackFrameInfo", "memberName", Object.class);
  private static final long METHOD = offset("java.lang.invoke.MemberName", "method", Object.class);

  private static final long REDEFINITIONS =
      offset("java.lang.Class", "classRedefinedCount", int.class);

  private final Method unreserve;

  public JdkInternals() throws ReflectiveOperationException {
    unreserve =
        Class.forName("java.nio.Bits").getDeclaredMethod("unreserveMemory", long.class, long.class);
    unreserve.setAccessible(true);
  }

  private static long offset(String type, String name, Class<?> holds) {
    try {
      Field field = Class.forName(type, false, null).getDeclaredField(name);
      return holds.isAssignableFrom(field.getType())
          ? UnsafeMemory.UNSAFE.objectFieldOffset(field)
          : -1;
    } catch (ReflectiveOperationException absent) {
      return -1;
    }
  }

  @Override
  public Memory memory() {
    return new UnsafeMemory();
  }

  @Override
  public @Nullable Function<StackWalker.StackFrame, Object> methodKeys() {
    if (DIRECT < 0 && (MEMBER < 0 || METHOD < 0)) {
      return null;
    }
    // Trust the fields only if they tell this method from its caller, and know it again.
    List<StackWalker.StackFrame> once =
        StackWalker.getInstance().walk(frames -> frames.limit(2).toList());
    List<StackWalker.StackFrame> again =
        StackWalker.getInstance().walk(frames -> frames.limit(1).toList());
    Object frame = once.get(0);
    if (!frame.getClass().getName().equals("java.lang.StackFrameInfo")) {
      return null;
    }
    Object key = apply(once.get(0));
    boolean sound =
        key != null
            && key.getClass().getName().equals("java.lang.invoke.ResolvedMethodName")
            && key == apply(again.get(0))
            && key != apply(once.get(1));
    return sound ? this : null;
  }

  @Override
  public Object apply(StackWalker.StackFrame frame) {
    return DIRECT >= 0
        ? UnsafeMemory.UNSAFE.getObject(frame, DIRECT)
        : UnsafeMemory.UNSAFE.getObject(UnsafeMemory.UNSAFE.getObject(frame, MEMBER), METHOD);
  }

  @Override
  public int redefinitionsOf(Class<?> type) {
    return REDEFINITIONS < 0 ? 0 : UnsafeMemory.UNSAFE.getInt(type, REDEFINITIONS);
  }

  @Override
  public void defineInJavaNio(byte[] classFile) throws IllegalAccessException {
    MethodHandles.privateLookupIn(Buffer.class, MethodHandles.lookup()).defineClass(classFile);
  }

  @Override
  public long allocateMemory(long bytes) {
    return UnsafeMemory.UNSAFE.allocateMemory(bytes);
  }

  @Override
  public long reallocateMemory(long address, long bytes) {
    return UnsafeMemory.UNSAFE.reallocateMemory(address, bytes);
  }

  @Override
  public void invokeCleaner(ByteBuffer buffer) {
    UnsafeMemory.UNSAFE.invokeCleaner(buffer);
  }

  @Override
  public void unreserve(long bytes, long capacity) {
    try {
      unreserve.invoke(null, bytes, capacity);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError("Cannot give back a reservation of direct memory.", e);
    }
  }

  @Override
  public LongSupplier classInitializations() {
    try {
      Object bean =
          Class.forName("sun.management.ManagementFactoryHelper")
              .getMethod("getHotspotClassLoadingMBean")
              .invoke(null);
      Class<?> type = Class.forName("sun.management.HotspotClassLoadingMBean");
      MethodHandle count =
          MethodHandles.lookup()
              .findVirtual(type, "getInitializedClassCount", MethodType.methodType(long.class))
              .bindTo(bean);
      return () -> {
        try {
          return (long) count.invokeExact();
        } catch (Throwable unavailable) {
          return -1;
        }
      };
    } catch (ReflectiveOperationException | LinkageError absent) {
      return () -> -1;
    }
  }

  @Override
  public @Nullable Object read(Field field, @Nullable Object owner) {
    boolean isStatic = Modifier.isStatic(field.getModifiers());
    Object base = isStatic ? UnsafeMemory.UNSAFE.staticFieldBase(field) : requireNonNull(owner);
    long offset = isStatic ? UnsafeMemory.UNSAFE.staticFieldOffset(field) : offsetOf(field);
    if (field.getType() == long.class) {
      return UnsafeMemory.UNSAFE.getLong(base, offset);
    }
    if (field.getType() == int.class) {
      return UnsafeMemory.UNSAFE.getInt(base, offset);
    }
    if (field.getType() == boolean.class) {
      return UnsafeMemory.UNSAFE.getBoolean(base, offset);
    }
    return field.getType().isPrimitive() ? null : UnsafeMemory.UNSAFE.getObject(base, offset);
  }

  @Override
  public long offsetOf(Field field) {
    return UnsafeMemory.UNSAFE.objectFieldOffset(field);
  }

  @Override
  public @Nullable Object referenceAt(Object owner, long offset) {
    return UnsafeMemory.UNSAFE.getObject(owner, offset);
  }

  @Override
  public long longAt(Object owner, long offset) {
    return UnsafeMemory.UNSAFE.getLong(owner, offset);
  }

  @Override
  public MethodHandle unreflect(Method method) throws ReflectiveOperationException {
    Object trusted = read(MethodHandles.Lookup.class.getDeclaredField("IMPL_LOOKUP"), null);
    return ((MethodHandles.Lookup) requireNonNull(trusted)).unreflect(method).asFixedArity();
  }
}
