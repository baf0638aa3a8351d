package dev.tinyheap.agent.malloc;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.watch.AccessGuard;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.heap.check.Access;
import dev.tinyheap.heap.memory.SystemMemory;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.util.function.UnaryOperator;
import org.jspecify.annotations.Nullable;

/** One call of a Linker handle whose target is a function of the C allocator. */
public final class Downcall implements RealCall {
  /** A size that no system can serve, and a multiple of any sensible alignment. */
  private static final long TOO_LARGE = -(1L << 32);

  private static final int ENOMEM = 12;

  /**
   * A handle as the JDK made it.
   *
   * @param spread the same, taking its arguments as an array
   * @param arity how many of its arguments, at the end, are the C function's
   * @param policy is applied to each request
   */
  private record Target(
      Foreign foreign,
      Object descriptor,
      MethodType type,
      MethodHandle spread,
      int arity,
      UnaryOperator<Request> policy) {}

  private final Target target;
  private final Foreign foreign;
  private final CFunction function;
  private final Object[] arguments;
  private final int first;
  private boolean ran;
  private @Nullable Object result;

  private Downcall(Target target, CFunction function, Object[] arguments) {
    this.target = target;
    this.foreign = target.foreign;
    this.function = function;
    this.arguments = arguments;
    this.first = arguments.length - target.arity;
  }

  /**
   * Makes a handle, whose first argument is the function, come here when that is the allocator's.
   */
  public static MethodHandle intercept(
      Foreign foreign, MethodHandle handle, Object descriptor, UnaryOperator<Request> policy)
      throws ReflectiveOperationException {
    MethodType inC = foreign.typeOf(descriptor);
    if (inC.parameterCount() < 1
        || inC.parameterCount() > 3
        || !inC.parameterList().stream().allMatch(foreign::isWord)
        || !(inC.returnType() == void.class || foreign.isWord(inC.returnType()))) {
      return handle;
    }
    MethodType type = handle.type();
    MethodHandle spread =
        handle
            .asSpreader(Object[].class, type.parameterCount())
            .asType(MethodType.methodType(Object.class, Object[].class));
    MethodHandle here =
        MethodHandles.lookup()
            .findStatic(
                Downcall.class,
                "invoke",
                MethodType.methodType(Object.class, Target.class, Object[].class))
            .bindTo(new Target(foreign, descriptor, type, spread, inC.parameterCount(), policy))
            .asCollector(Object[].class, type.parameterCount())
            .asType(type);
    return MethodHandles.guardWithTest(foreign.isAllocator(), here, handle);
  }

  @SuppressWarnings("UnusedMethod") // Called through a handle.
  private static @Nullable Object invoke(Target target, Object[] arguments) throws Throwable {
    CFunction function =
        requireNonNull(target.foreign.functionAt(target.foreign.number(arguments[0])));
    boolean understood =
        function.arity == target.arity
            && (function == CFunction.FREE || target.type.returnType() != void.class);
    for (int i = 1; understood && i < arguments.length; i++) {
      understood = target.foreign.isPlain(arguments[i]);
    }
    return understood
        ? new Downcall(target, function, arguments).serve()
        : (Object) target.spread.invokeExact(arguments);
  }

  private @Nullable Object serve() {
    long address =
        switch (function) {
          case MALLOC -> allocate(new Request(argument(0)));
          case CALLOC -> allocate(Request.ofArray(argument(0), argument(1)));
          case ALIGNED_ALLOC -> allocate(new Request(argument(1)));
          case POSIX_MEMALIGN -> allocate(new Request(argument(2)));
          case STRDUP ->
              ExternalMemory.watcher() == null
                  ? Malloc.AS_USUAL
                  : allocate(new Request(lengthOfString(argument(0)) + 1));
          case REALLOC ->
              argument(0) == 0
                  ? allocate(new Request(argument(1)))
                  : Malloc.reallocate(argument(0), argument(1), foreign, this);
          case FREE -> Malloc.free(argument(0), foreign) ? 0 : Malloc.AS_USUAL;
        };
    if (address == Malloc.AS_USUAL) {
      call();
    }
    if (ran) {
      return result;
    }
    Class<?> type = target.type.returnType();
    return type.isPrimitive()
        ? foreign.as(type, function == CFunction.POSIX_MEMALIGN ? ENOMEM : address)
        : foreign.pointerFrom(target.descriptor, address);
  }

  private long allocate(Request request) {
    return target.policy.apply(request).serve(this);
  }

  private long argument(int index) {
    return foreign.number(arguments[first + index]);
  }

  private static long lengthOfString(long address) {
    AccessGuard.check(address, 1, Access.READ | Access.BULK);
    long length = 0;
    while (SystemMemory.memory().get(address + length) != 0) {
      length++;
    }
    return length;
  }

  @Override
  public long run() {
    if (function == CFunction.POSIX_MEMALIGN) {
      AccessGuard.check(argument(0), Long.BYTES, Access.WRITE | Access.BULK);
    }
    call();
    long returned = foreign.number(requireNonNull(result));
    if (function != CFunction.POSIX_MEMALIGN) {
      return returned;
    }
    if (returned != 0) {
      return 0;
    }
    ByteBuffer stored = ByteBuffer.allocate(Long.BYTES).order(ByteOrder.nativeOrder());
    for (int i = 0; i < Long.BYTES; i++) {
      stored.put(SystemMemory.memory().get(argument(0) + i));
    }
    return stored.getLong(0);
  }

  /** Asks the real function for too much, so that {@code errno} is as C would leave it. */
  @Override
  public void fail() {
    int size = arguments.length - 1;
    Class<?> type = target.type.parameterType(size);
    if (type == int.class || (function == CFunction.CALLOC && argument(0) == 0)) {
      return;
    }
    if (function == CFunction.STRDUP) {
      arguments[0] = foreign.symbolOf(CFunction.MALLOC);
    }
    arguments[size] = requireNonNull(foreign.as(type, TOO_LARGE));
    call();
  }

  private void call() {
    try {
      result = (Object) target.spread.invokeExact(arguments);
      ran = true;
    } catch (Throwable e) {
      throw Rethrow.unchecked(e);
    }
  }
}
