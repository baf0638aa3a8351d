package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.watch.WatchRules;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.heap.allocation.AllocationKind;

/** Brackets an allocator's method whose arguments are the capacity and its limit. */
public abstract class Handout extends Interceptor {
  private static final String UNCHECKED =
      "pooled buffer(s) went unchecked for memory errors. To check them: checkPools = true, or -Dtinyheap.checkPools=true";

  private final AllocationKind kind;
  private final ByteBufs buffers;

  private Handout(AllocationKind kind, ByteBufs buffers) {
    this.kind = kind;
    this.buffers = buffers;
  }

  /** For direct buffers that get memory of their own, which can be guarded unnoticed. */
  public static Handout guarded(AllocationKind kind, long alignment, ByteBufs buffers) {
    return new Handout(kind, buffers) {
      @Override
      void begin(Loan loan) {
        loan.guard(alignment);
      }

      @Override
      Object finish(Call call, Loan loan, Object buffer) {
        if (!loan.isGuarded()) {
          loan.countUnchecked(
              "buffer(s) from "
                  + kind.api().description()
                  + " could not be checked for memory errors");
        }
        return buffer;
      }
    };
  }

  /** For direct buffers that are cut from a pool's chunks. */
  public static Handout pooled(AllocationKind kind, ByteBufs buffers, Substitutes substitutes) {
    return new Handout(kind, buffers) {
      @Override
      Object finish(Call call, Loan loan, Object buffer) {
        Object result =
            loan.hasOption(WatchRules.Option.CHECK_POOLS)
                ? substitutes.replace(
                    buffer, loan, call.self(), (int) call.number(0), (int) call.number(1))
                : buffer;
        if (!loan.isGuarded()) {
          loan.countUnchecked(UNCHECKED);
        }
        return result;
      }
    };
  }

  /** For heap buffers. A pool without arenas hands out unpooled ones, which have their own rule. */
  public static Handout onHeap(AllocationKind kind, AllocationKind unpooled, ByteBufs buffers) {
    return new Handout(kind, buffers) {
      @Override
      Object finish(Call call, Loan loan, Object buffer) {
        Object root = buffers.unwrap(buffer);
        if (root != null && buffers.isUnpooled(root) && !loan.mustFree(unpooled)) {
          loan.cancel();
        }
        return buffer;
      }
    };
  }

  void begin(Loan loan) {}

  /** Returns the buffer to hand out. */
  abstract Object finish(Call call, Loan loan, Object buffer);

  @Override
  protected final void before(Call call) {
    Loan loan;
    try {
      loan = PoolRouter.enter(kind, call.number(0));
    } catch (OutOfMemoryError refused) {
      throw kind.backing() == AllocationKind.Backing.EXTERNAL
          ? refused
          : buffers.errors.asFrom(call.self(), refused);
    }
    if (loan != null) {
      call.keep(loan);
      begin(loan);
    }
  }

  @Override
  protected final void after(Call call) {
    Object buffer = call.result();
    Object handedOut = null;
    try {
      if (buffer != null && call.kept() instanceof Loan loan) {
        handedOut = finish(call, loan, buffer);
        call.answer(handedOut);
      }
    } finally {
      PoolRouter.leave(handedOut, buffers);
    }
  }
}
