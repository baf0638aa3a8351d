package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.allocation.History.Action;
import java.util.List;
import net.bytebuddy.jar.asm.Opcodes;

/** Follows the reference count of any buffer, be it a slice or a composite. */
public final class RefCounts {
  private static final String REFUSAL = "netty.util.IllegalReferenceCountException";

  private final ByteBufs buffers;

  private record Release(Loan loan, History.Step step) {}

  public RefCounts(ByteBufs buffers) {
    this.buffers = buffers;
  }

  public List<Hook> hooks() {
    Signal retain = retain();
    Signal reset = Signal.of(PoolRouter::recycle);
    return List.of(
        counter("retain", "()L").with(() -> new Retaining(retain)),
        counter("retain", "(I)L").with(() -> new Retaining(retain)),
        counter("release", "()Z").around(release(false)),
        counter("release", "(I)Z").around(release(true)),
        counter("resetRefCnt", "()V").signalOnEntry(reset).optional(),
        counter("setRefCnt", "(I)V").signalOnEntry(reset).optional());
  }

  private static Hook counter(String method, String descriptor) {
    return ByteBufs.hook("buffer/AbstractReferenceCountedByteBuf").on(method, descriptor);
  }

  /** Signals as it returns, since a retain may be refused too. */
  private static final class Retaining extends Weaver {
    private final Signal signal;

    Retaining(Signal signal) {
      this.signal = signal;
    }

    @Override
    protected void beforeReturn() {
      if (method().descriptor().startsWith("(I")) {
        mv.visitVarInsn(Opcodes.ILOAD, 1);
        mv.visitInsn(Opcodes.I2L);
      } else {
        mv.visitInsn(Opcodes.LCONST_1);
      }
      send(signal, 1, 0);
    }
  }

  /** For {@code retain}, whose increment is the signal's first number. */
  private Signal retain() {
    return new Signal() {
      @Override
      public void receive(Object buffer, long increment, long second, long third) {
        Loan loan = PoolRouter.follow(buffer, buffers);
        if (loan != null) {
          History.Step step = loan.step(Action.RETAINED, by(increment));
          loan.history().add(step);
          noteInside(buffer, step);
        }
      }
    };
  }

  /** For {@code release}. Netty's exception stays what it is, since code may rely on it. */
  private Interceptor release(boolean takesDecrement) {
    return new Interceptor() {
      @Override
      protected void before(Call call) {
        Loan loan = PoolRouter.follow(call.self(), buffers);
        if (loan != null) {
          // Noted first, so that a second release on another thread finds it.
          long decrement = takesDecrement ? call.number(0) : 1;
          History.Step step = loan.step(Action.RELEASED, by(decrement));
          loan.history().add(step);
          call.keep(new Release(loan, step));
        }
      }

      @Override
      protected void after(Call call) {
        if (!(call.kept() instanceof Release release)) {
          return;
        }
        Throwable thrown = call.thrown();
        if (Boolean.FALSE.equals(call.result())) {
          noteInside(call.self(), release.step);
        } else if (thrown != null && thrown.getClass().getName().endsWith(REFUSAL)) {
          release.loan.history().undo(release.step);
          release.loan.overReleased(
              thrown, (test, frames) -> TestExpectations.expects(test, frames, thrown.getClass()));
        }
      }
    };
  }

  /** A pooled slice has a count of its own, but it is the buffer inside that would leak. */
  private void noteInside(Object buffer, History.Step step) {
    Object root = buffers.unwrap(buffer);
    Loan inside = root == null || root == buffer ? null : PoolRouter.loanOf(root, buffers);
    if (inside != null) {
      inside.history().add(step);
    }
  }

  private static String by(long references) {
    return references == 1 ? "" : " by " + references;
  }
}
