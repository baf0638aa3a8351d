package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Interceptor;
import java.lang.reflect.Constructor;
import java.nio.ByteBuffer;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Unpooled buffers that a test gets in place of pooled ones. The pooled buffer is kept as a twin
 * and resized in step, so the pool's metrics and every capacity are as they would have been.
 */
public final class Substitutes {
  private static final long PAGE = 4096;

  /** By the substitute's memory, which a spy of it shares. A twin may outlive its test. */
  private static final WeakIdentityMap<ByteBuffer, Object> TWINS = new WeakIdentityMap<>();

  private final ByteBufs buffers;
  private final ClassValue<Optional<Constructor<?>>> constructors =
      new ClassValue<>() {
        @Override
        protected Optional<Constructor<?>> computeValue(Class<?> byteBuf) {
          return Optional.ofNullable(
              (Constructor<?>) buffers.reflect(() -> constructorBeside(byteBuf)));
        }
      };

  public Substitutes(ByteBufs buffers) {
    this.buffers = buffers;
  }

  private static Constructor<?> constructorBeside(Class<?> byteBuf)
      throws ReflectiveOperationException {
    String prefix = byteBuf.getPackageName() + ".";
    ClassLoader loader = byteBuf.getClassLoader();
    // Netty's own answer to whether it uses Unsafe is not exported.
    Object sample =
        Class.forName(prefix + "Unpooled", true, loader)
            .getMethod("buffer", int.class)
            .invoke(null, 0);
    String unsafe = sample.getClass().getSimpleName().contains("Unsafe") ? "Unsafe" : "";
    byteBuf.getMethod("release").invoke(sample);
    return Class.forName(prefix + "Unpooled" + unsafe + "DirectByteBuf", true, loader)
        .getConstructor(
            Class.forName(prefix + "ByteBufAllocator", false, loader), int.class, int.class);
  }

  /** Returns a guarded buffer to hand out, or the pooled one if there can be none. */
  Object replace(Object pooled, Loan loan, Object allocator, int capacity, int maxCapacity) {
    Constructor<?> constructor = constructors.get(ByteBufs.top(pooled.getClass())).orElse(null);
    if (constructor == null || !(buffers.call(pooled, "nioBuffer") instanceof ByteBuffer view)) {
      return pooled;
    }
    // The pool may have been told to align its buffers.
    loan.guard(Long.lowestOneBit(buffers.addressOf(view) | PAGE));
    Object substitute;
    try {
      substitute = buffers.reflect(() -> constructor.newInstance(allocator, capacity, maxCapacity));
    } catch (Error e) {
      buffers.call(pooled, "release");
      throw e;
    }
    ByteBuffer nio = substitute == null ? null : buffers.nioOf(substitute);
    if (substitute == null || nio == null) {
      return pooled;
    }
    TWINS.put(nio, pooled);
    return substitute;
  }

  /** Returns the capacity that a buffer's pool has promised. */
  int fastCapacity(Object root) {
    Object twin = twinOf(root);
    return buffers.fastCapacity(twin != null ? twin : root);
  }

  /** Returns the twin itself: Netty's leak detector wraps the buffers that it samples. */
  private @Nullable Object twinOf(Object root) {
    ByteBuffer nio = buffers.nioOf(root);
    Object twin = nio == null ? null : TWINS.get(nio);
    return twin == null ? null : buffers.unwrap(twin);
  }

  void resized(ByteBuffer old, ByteBuffer fresh) {
    Object twin = TWINS.remove(old);
    if (twin != null) {
      TWINS.put(fresh, twin);
      Class<?> byteBuf = ByteBufs.top(twin.getClass());
      PoolRouter.unseen(
          () ->
              buffers.reflect(
                  () -> byteBuf.getMethod("capacity", int.class).invoke(twin, fresh.capacity())));
    }
  }

  void released(ByteBuffer old) {
    Object twin = TWINS.remove(old);
    if (twin != null) {
      PoolRouter.unseen(() -> buffers.call(twin, "release"));
    }
  }

  /**
   * For {@code maxFastWritableBytes}, by which Netty picks a new capacity. Only Netty hears the
   * twin's answer: other code may take it as a promise that the bytes will not move.
   */
  public Interceptor growthAsInThePool() {
    return new Interceptor() {
      @Override
      protected void before(Call call) {
        Object root = call.self();
        Object twin = twinOf(root);
        if (twin != null && buffers.fastCapacity(twin) > 0 && isCalledToGrow()) {
          call.answer(buffers.fastCapacity(twin) - buffers.writerIndex(root));
        }
      }
    };
  }

  private static boolean isCalledToGrow() {
    return StackWalker.getInstance()
        .walk(
            frames ->
                frames
                    .map(StackWalker.StackFrame::getMethodName)
                    .dropWhile(name -> !name.equals("maxFastWritableBytes"))
                    .skip(1)
                    .limit(1)
                    .anyMatch(name -> name.startsWith("ensureWritable")));
  }
}
