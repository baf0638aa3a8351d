package dev.tinyheap.agent.weave;

import dev.tinyheap.heap.memory.Memory;
import dev.tinyheap.heap.memory.SystemMemory;
import dev.tinyheap.heap.stack.MethodKeys;
import java.lang.instrument.Instrumentation;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.Field;
import java.lang.reflect.Method;
import java.nio.ByteBuffer;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/**
 * The parts of the JDK that are closed to the class path. They are opened only to a class loader of
 * the agent's own, because libraries take other code paths when they find them open.
 */
public interface Internals {
  Memory memory();

  /** Returns a way to identify a frame's method without its name, or null on an unknown JDK. */
  @Nullable Function<StackWalker.StackFrame, Object> methodKeys();

  /** Returns a number that grows whenever an agent changes the class, or 0 on an unknown JDK. */
  int redefinitionsOf(Class<?> type);

  void defineInJavaNio(byte[] classFile) throws IllegalAccessException;

  /** These three call the internal {@code Unsafe} as a library would, for the self-test. */
  long allocateMemory(long bytes);

  long reallocateMemory(long address, long bytes);

  void invokeCleaner(ByteBuffer buffer);

  /**
   * Reads a field of any class, static or not, that holds a reference, a boolean, an int or a long.
   */
  @Nullable Object read(Field field, @Nullable Object owner);

  /** Returns where an instance field lies, for the two reads below, which are much quicker. */
  long offsetOf(Field field);

  @Nullable Object referenceAt(Object owner, long offset);

  long longAt(Object owner, long offset);

  /** Returns a handle that calls a method of any class. */
  MethodHandle unreflect(Method method) throws ReflectiveOperationException;

  /** Gives back a reservation from the {@code direct} buffer pool. */
  void unreserve(long bytes, long capacity);

  /** Returns a count of the class initializers that have started; it gives -1 if there is none. */
  LongSupplier classInitializations();

  /** Opens the JDK's internals, and has heaps use them from now on. */
  static Internals open(Instrumentation instrumentation) throws ReflectiveOperationException {
    ClassLoader loader = ClassCopies.privateLoader();
    Module inside = loader.getUnnamedModule();
    Set<Module> only = Set.of(inside);
    instrumentation.redefineModule(
        Object.class.getModule(),
        Set.of(),
        Map.of(),
        Map.of("jdk.internal.misc", only, "java.nio", only),
        Set.of(),
        Map.of());
    Optional<Module> management = ModuleLayer.boot().findModule("java.management");
    if (management.isPresent()) {
      instrumentation.redefineModule(
          management.get(), Set.of(), Map.of("sun.management", only), Map.of(), Set.of(), Map.of());
    }

    Internals internals =
        (Internals) loader.loadClass(JdkInternals.class.getName()).getConstructor().newInstance();
    SystemMemory.use(internals.memory());
    Function<StackWalker.StackFrame, Object> keys = internals.methodKeys();
    if (keys != null) {
      MethodKeys.use(keys);
    }
    MethodKeys.countRedefinitionsWith(internals::redefinitionsOf);
    return internals;
  }
}
