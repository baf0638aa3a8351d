package dev.tinyheap.agent.netty;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.watch.Router;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.TrackedBlock;
import java.nio.ByteBuffer;
import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/** Follows a buffer as it is resized and finally released. */
public final class Lifecycle {
  /** The failure of the growth that this thread has begun. */
  private static final ThreadLocal<OutOfMemoryError> DUE = new ThreadLocal<>();

  private final ByteBufs buffers;
  private final Substitutes substitutes;
  private final Refusals refusals;

  /**
   * Whether a class frees its memory as Netty does. A subclass may keep it, or have borrowed it.
   */
  private final ClassValue<Boolean> freesAsNettyDoes =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return type.getPackageName().endsWith("netty.buffer")
              || (Arrays.stream(type.getDeclaredMethods())
                      .noneMatch(method -> method.getName().matches("(allocate|free)Direct.*"))
                  && get(type.getSuperclass()));
        }
      };

  /** An unpooled direct buffer's memory before a call, and its block if that is the buffer's. */
  private record Old(ByteBuffer nio, @Nullable TrackedBlock block) {}

  private record Resizing(Runnable leave, @Nullable Old old) {}

  public Lifecycle(ByteBufs buffers, Substitutes substitutes, Refusals refusals) {
    this.buffers = buffers;
    this.substitutes = substitutes;
    this.refusals = refusals;
  }

  /** For {@code capacity(int)}. */
  public Interceptor resize() {
    return new Interceptor() {
      @Override
      protected void before(Call call) {
        Object root = call.self();
        long bytes = call.number(0);
        Loan loan = PoolRouter.loanOf(root, buffers);
        if (loan != null && (bytes < 0 || bytes > buffers.maxCapacity(root))) {
          loan = null; // Netty will refuse it.
        }
        Old old = oldOf(root, loan);
        boolean isRequest = loan != null && bytes > substitutes.fastCapacity(root);
        Runnable leave;
        try {
          leave = PoolRouter.enterResize(root, loan, bytes, isRequest, buffers);
        } catch (OutOfMemoryError refused) {
          OutOfMemoryError error =
              loan == null || loan.isOnJavaHeap() ? refused : buffers.errors.asFrom(root, refused);
          if (!buffers.growsInItsPool(root)) {
            throw error;
          }
          // What the buffer does before it asks its pool is what a real failure leaves undone.
          leave = PoolRouter.enterResize(root, null, bytes, false, buffers);
          DUE.set(error);
        }
        call.keep(new Resizing(leave, old));
      }

      @Override
      @SuppressWarnings("ReferenceEquality") // Equal contents are not the same memory.
      protected void after(Call call) {
        Resizing resizing = (Resizing) requireNonNull(call.kept());
        resizing.leave.run();
        failIfDue(); // In a version whose pool is asked in some other way.
        Old old = resizing.old;
        ByteBuffer fresh = buffers.nioOf(call.self());
        if (old != null && fresh != null && fresh != old.nio) {
          freeIfLeft(old);
          substitutes.resized(old.nio, fresh);
        }
      }
    };
  }

  /** For the methods through which a growing buffer asks its pool for memory. */
  public static void failIfDue() {
    OutOfMemoryError error = DUE.get();
    if (error != null) {
      DUE.remove();
      throw error;
    }
  }

  /** For {@code deallocate()}. */
  public Interceptor release() {
    return new Interceptor() {
      @Override
      protected void before(Call call) {
        Old old = oldOf(call.self(), PoolRouter.release(call.self(), buffers));
        if (old != null) {
          call.keep(old);
        }
      }

      @Override
      protected void after(Call call) {
        if (call.kept() instanceof Old old && buffers.nioOf(call.self()) == null) {
          freeIfLeft(old);
          substitutes.released(old.nio);
          if (old.block != null) {
            refusals.released(call.self(), old.block);
            // With Netty's checks off, a late use would end in a bare NullPointerException.
            buffers.restore(call.self(), old.nio);
          }
        }
      }
    };
  }

  private @Nullable Old oldOf(Object root, @Nullable Loan loan) {
    ByteBuffer nio = buffers.nioOf(root);
    if (nio == null) {
      return null;
    }
    boolean ours =
        loan != null
            && (loan.isGuarded() || (loan.isRaw() && freesAsNettyDoes.get(root.getClass())));
    return new Old(nio, ours ? Router.blockAt(buffers.addressOf(nio)) : null);
  }

  /** Without Unsafe, Netty may leave released memory to the collector. A test need not wait. */
  private void freeIfLeft(Old old) {
    TrackedBlock block = old.block;
    if (block != null && block.isLive() && block.info.kind().backing() == Backing.OWNED) {
      Router.clean(block, () -> buffers.clean(old.nio));
    }
  }
}
