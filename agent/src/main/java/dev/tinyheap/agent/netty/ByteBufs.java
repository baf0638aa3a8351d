package dev.tinyheap.agent.netty;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Transformer;
import java.lang.reflect.Field;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.nio.Buffer;
import java.nio.ByteBuffer;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * Looks into Netty's buffers, whose classes we cannot name. Of a buffer that code has had, it only
 * reads fields: a spy would count a call, and a released wrapper would refuse one.
 */
public final class ByteBufs implements PoolRouter.Unwrapper {
  private static final String LIBRARY = "Netty";

  private static final String FAST_BYTES = "maxFastWritableBytes";

  /** What the buffers of all versions call their memory, and their offset in it. */
  private static final List<String> MEMORY = List.of("buffer", "array", "memory", "rootParent");

  private static final List<String> OFFSET = List.of("offset", "startIndex", "adjustment");

  /** The same for the buffer inside a wrapper, and for the room that a pool has set aside. */
  private static final List<String> INNER = List.of("buffer", "buf", "rootParent", "wrapped");

  private static final List<String> ROOM = List.of("maxLength", "maxFastCapacity");

  public final DirectMemoryErrors errors;

  private final Installation installation;
  private final Field nioAddress = requireNonNull(field(Buffer.class, List.of("address")));
  private final ClassValue<Shape> shapes =
      new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
          return shapeOf(type);
        }
      };

  /**
   * What is known of a class of buffers.
   *
   * @param methods those without parameters, from the top class, which is public
   * @param hooked whether its resizing and release are
   * @param room null if Netty promises none
   */
  private record Shape(
      Map<String, Method> methods,
      boolean hooked,
      @Nullable Field memory,
      @Nullable Field offset,
      @Nullable Field inner,
      @Nullable Field room,
      @Nullable Field maxCapacity,
      @Nullable Field writerIndex) {}

  private record Place(int memory, int offset) {}

  public ByteBufs(Installation installation) {
    this.installation = installation;
    this.errors = new DirectMemoryErrors(installation.internals());
  }

  /** Begins a hook on a class of Netty's, by its name below {@code io/netty/}. */
  public static Hook hook(String type) {
    return Hook.library(LIBRARY, "netty/" + type);
  }

  private Shape shapeOf(Class<?> type) {
    Map<String, Method> methods = new HashMap<>();
    for (Method method : top(type).getMethods()) {
      if (method.getParameterCount() == 0) {
        methods.put(method.getName(), method);
      }
    }
    Transformer transformer = installation.transformer();
    boolean hooked =
        transformer.hasWoven(type, "deallocate") && transformer.hasWoven(type, "capacity");
    Field inner = hooked ? null : field(type, INNER);
    return new Shape(
        methods,
        hooked,
        hooked ? field(type, MEMORY) : null,
        hooked ? field(type, OFFSET) : null,
        inner != null && top(type).isAssignableFrom(inner.getType()) ? inner : null,
        methods.containsKey(FAST_BYTES) ? field(type, ROOM) : null,
        field(type, List.of("maxCapacity")),
        field(type, List.of("writerIndex")));
  }

  /** Returns {@code ByteBuf} for a buffer's class. */
  static Class<?> top(Class<?> type) {
    Class<?> parent = type.getSuperclass();
    return parent == null || parent == Object.class ? type : top(parent);
  }

  /** Finds a field that the library declares. One of a user's subclass may mean anything. */
  private static @Nullable Field field(Class<?> type, List<String> names) {
    String library = top(type).getPackageName();
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      if (at.getPackageName().equals(library)) {
        for (Field field : at.getDeclaredFields()) {
          if (names.contains(field.getName())) {
            return field;
          }
        }
      }
    }
    return null;
  }

  /** Returns the buffer inside any wrappers, or null, with a problem noted, if it is not hooked. */
  @Override
  public @Nullable Object root(Object buffer) {
    Object root = unwrap(buffer);
    if (root == null) {
      problem("the release of a " + buffer.getClass().getName() + " cannot be seen");
    }
    return root;
  }

  @Nullable Object unwrap(Object buffer) {
    Object inner = buffer;
    while (inner != null && !shapes.get(inner.getClass()).hooked) {
      inner = read(shapes.get(inner.getClass()).inner, inner);
    }
    return inner;
  }

  @Override
  public @Nullable Object placeOf(Object root) {
    Shape shape = shapes.get(root.getClass());
    Object memory = read(shape.memory, root);
    return memory == null
        ? null
        : new Place(
            System.identityHashCode(memory),
            read(shape.offset, root) instanceof Integer at ? at : 0);
  }

  /** Tells whether a root has its memory to itself. */
  boolean isUnpooled(Object root) {
    return shapes.get(root.getClass()).offset == null;
  }

  /** Returns the memory of an unpooled direct buffer, and null for any other. */
  @Nullable ByteBuffer nioOf(Object root) {
    return isUnpooled(root)
            && read(shapes.get(root.getClass()).memory, root) instanceof ByteBuffer nio
        ? nio
        : null;
  }

  /** Gives a released buffer its memory back, if its module lets us. */
  void restore(Object root, ByteBuffer nio) {
    Field memory = requireNonNull(shapes.get(root.getClass()).memory);
    try {
      if (memory.trySetAccessible()) {
        memory.set(root, nio);
      }
    } catch (IllegalAccessException e) {
      problem("a " + root.getClass().getName() + " has an unusable " + memory.getName());
    }
  }

  long addressOf(ByteBuffer nio) {
    return (Long) requireNonNull(read(nioAddress, nio));
  }

  void clean(ByteBuffer nio) {
    installation.internals().invokeCleaner(nio);
  }

  int maxCapacity(Object buffer) {
    return read(shapes.get(buffer.getClass()).maxCapacity, buffer) instanceof Integer max
        ? max
        : Integer.MAX_VALUE;
  }

  /** Returns the capacity that Netty promises without a reallocation. Old versions promise none. */
  int fastCapacity(Object buffer) {
    return read(shapes.get(buffer.getClass()).room, buffer) instanceof Integer room
        ? Math.min(room, maxCapacity(buffer))
        : 0;
  }

  /**
   * Tells whether a root is sure to ask its pool when it outgrows {@link #fastCapacity}. An old
   * version may have room that it does not promise.
   */
  boolean growsInItsPool(Object root) {
    return !isUnpooled(root) && shapes.get(root.getClass()).methods.containsKey(FAST_BYTES);
  }

  int writerIndex(Object buffer) {
    return read(shapes.get(buffer.getClass()).writerIndex, buffer) instanceof Integer index
        ? index
        : 0;
  }

  /** Calls a buffer that only we have. Returns null if there is no such method, or if it throws. */
  @Nullable Object call(Object buffer, String name) {
    Method method = shapes.get(buffer.getClass()).methods.get(name);
    return method == null ? null : reflect(() -> method.invoke(buffer));
  }

  /** A use of reflection. */
  interface Reflection {
    @Nullable Object run() throws ReflectiveOperationException;
  }

  /** Returns null if Netty refuses the call, as a released slice does, or is not as expected. */
  @Nullable Object reflect(Reflection code) {
    try {
      return code.run();
    } catch (InvocationTargetException refused) {
      if (refused.getCause() instanceof Error error) {
        throw error;
      }
      return null;
    } catch (ReflectiveOperationException e) {
      problem("a buffer is not as expected (" + e + ")");
      return null;
    }
  }

  private @Nullable Object read(@Nullable Field field, Object owner) {
    return field == null ? null : installation.internals().read(field, owner);
  }

  private void problem(String what) {
    installation.transformer().addProblem(LIBRARY, what);
  }
}
