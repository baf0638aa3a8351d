package dev.tinyheap.agent.malloc;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.PublicMethods;
import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.weave.Internals;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.lang.reflect.Array;
import java.util.EnumMap;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * {@code java.lang.foreign}, which code that is compiled for JDK 17 cannot name, and its C
 * allocator.
 */
public final class Foreign implements Allocator {
  /** Pairs of addresses that stand for one function. A look-up may have given either. */
  private static volatile long[] twins = {};

  private final Class<?> linkerType = type("Linker");
  private final Class<?> segmentType = type("MemorySegment");
  private final Class<?> scopeType = type("MemorySegment$Scope");
  private final Class<?> descriptorType = type("FunctionDescriptor");
  private final Object noOptions = Array.newInstance(type("Linker$Option"), 0);
  private final Object linker = PublicMethods.value(linkerType, null, "nativeLinker");
  private final Object library = PublicMethods.value(linkerType, linker, "defaultLookup");
  private final Map<CFunction, Object> symbols = new EnumMap<>(CFunction.class);
  private final Optional<?> usableSize = find("malloc_usable_size");
  private final Map<Object, MethodHandle> own = new ConcurrentHashMap<>();
  private final CFunction[] functions = CFunction.values();
  private final long[] addresses = new long[functions.length];
  private final MethodHandle downcallHandle;
  private final MethodHandle addressOf;

  public Foreign(Internals internals) throws ReflectiveOperationException {
    downcallHandle =
        internals.unreflect(
            linkerType.getMethod("downcallHandle", descriptorType, noOptions.getClass()));
    addressOf = MethodHandles.publicLookup().unreflect(segmentType.getMethod("address"));
    for (int i = 0; i < functions.length; i++) {
      CFunction function = functions[i];
      Optional<?> symbol = find(function.symbol());
      if (symbol.isPresent()) {
        symbols.put(function, symbol.get());
        addresses[i] = number(symbol.get());
      }
    }
  }

  /** Takes the addresses of functions of the C allocator, each followed by that of its hook. */
  public static void treatAlike(long[] functionsAndHooks) {
    twins = functionsAndHooks;
  }

  private static long twinOf(long address) {
    long[] pairs = twins;
    for (int i = 0; i < pairs.length; i++) {
      if (pairs[i] == address) {
        return pairs[i ^ 1];
      }
    }
    return address;
  }

  private Optional<?> find(String symbol) {
    return (Optional<?>) PublicMethods.value(type("SymbolLookup"), library, "find", symbol);
  }

  private static Class<?> type(String name) {
    try {
      return Class.forName("java.lang.foreign." + name);
    } catch (ClassNotFoundException e) {
      throw new LinkageError(e.getMessage(), e);
    }
  }

  public Object linker() {
    return linker;
  }

  public MethodType typeOf(Object descriptor) {
    return (MethodType) PublicMethods.value(descriptorType, descriptor, "toMethodType");
  }

  /** Returns a handle whose first argument is the function. */
  public MethodHandle link(Object descriptor, Object options) {
    try {
      // This way the JDK is the caller, so that it neither warns of our native access nor refuses
      // it.
      return (MethodHandle) downcallHandle.invokeWithArguments(linker, descriptor, options);
    } catch (Throwable e) {
      throw Rethrow.unchecked(e);
    }
  }

  /** Returns a handle that tells whether a segment is one of the allocator's functions. */
  public MethodHandle isAllocator() throws ReflectiveOperationException {
    MethodHandle test =
        MethodHandles.lookup()
            .bind(this, "isAllocator", MethodType.methodType(boolean.class, long.class));
    return MethodHandles.filterArguments(test, 0, addressOf);
  }

  public boolean isAllocator(long address) {
    return functionAt(address) != null;
  }

  @Nullable CFunction functionAt(long address) {
    long twin = twinOf(address);
    for (int i = 0; i < addresses.length; i++) {
      if ((addresses[i] == address || addresses[i] == twin) && address != 0) {
        return functions[i];
      }
    }
    return null;
  }

  Object symbolOf(CFunction function) {
    return requireNonNull(symbols.get(function));
  }

  /** Returns a segment's address, or a number's value. */
  public long number(Object value) {
    return value instanceof Number number
        ? number.longValue()
        : (long) PublicMethods.value(segmentType, value, "address");
  }

  /** Turns a number into what a handle takes or returns as this type. */
  @Nullable Object as(Class<?> type, long number) {
    if (type == segmentType) {
      return PublicMethods.value(segmentType, null, "ofAddress", number);
    }
    if (type == int.class) {
      return (int) number;
    }
    return type == void.class ? null : number;
  }

  /**
   * Returns an address as a function returns it: in a segment of the size of its layout's target.
   */
  Object pointerFrom(Object descriptor, long address) {
    Optional<?> layout =
        (Optional<?>) PublicMethods.value(descriptorType, descriptor, "returnLayout");
    // Reading it through the layout has the JDK size it, and needs no leave for native access.
    Object holder =
        PublicMethods.value(segmentType, null, "ofArray", (Object) new long[] {address});
    return PublicMethods.value(segmentType, holder, "get", layout.orElseThrow(), 0L);
  }

  /** Tells whether a type can hold a size or an address. */
  public boolean isWord(Class<?> type) {
    return type == segmentType || type == long.class || type == int.class;
  }

  /** Tells whether the JDK will pass an argument on as the number that it has now. */
  boolean isPlain(@Nullable Object value) {
    return value instanceof Number
        || (value != null
            && (boolean) PublicMethods.value(segmentType, value, "isNative")
            && (boolean)
                PublicMethods.value(segmentType, value, "isAccessibleBy", Thread.currentThread())
            && (boolean)
                PublicMethods.value(
                    scopeType, PublicMethods.value(segmentType, value, "scope"), "isAlive"));
  }

  @Override
  public long malloc(long bytes) {
    return call(symbolOf(CFunction.MALLOC), bytes, true);
  }

  @Override
  public void free(long address) {
    call(symbolOf(CFunction.FREE), address, false);
  }

  @Override
  public long usableSize(long address) {
    return usableSize.isPresent() ? call(usableSize.get(), address, true) : -1;
  }

  /** Calls a function of one word, for which a pointer stands on every platform. */
  private long call(Object function, long argument, boolean returns) {
    try {
      MethodHandle handle = own.get(function);
      if (handle == null) {
        Object pointer = type("ValueLayout").getField("ADDRESS").get(null);
        Object layouts = Array.newInstance(type("MemoryLayout"), 1);
        Array.set(layouts, 0, pointer);
        Object descriptor =
            !returns
                ? PublicMethods.value(descriptorType, null, "ofVoid", layouts)
                : PublicMethods.value(descriptorType, null, "of", pointer, layouts);
        handle = link(descriptor, noOptions).bindTo(function);
        own.put(function, handle);
      }
      Object result = handle.invoke(as(segmentType, argument));
      return result == null ? 0 : number(result);
    } catch (Throwable e) {
      throw Rethrow.unchecked(e);
    }
  }
}
