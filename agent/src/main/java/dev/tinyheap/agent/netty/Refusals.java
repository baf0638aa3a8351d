package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.TrackedBlock;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.heap.text.Text;

/**
 * Says where a buffer was allocated and released when Netty itself refuses a use of it. Code may
 * rely on that exception, so it stays what it is, and the stacks are added as a suppressed one.
 */
public final class Refusals {
  private final WeakIdentityMap<Object, History> released = new WeakIdentityMap<>();
  private static final ThreadLocal<History> REFUSED = new ThreadLocal<>();
  private final ByteBufs buffers;

  /** Not the block, which would keep its heap for as long as the buffer is kept. */
  private record History(long bytes, AllocationInfo allocated, AllocationStack freed) {}

  private static final class UseAfterRelease extends Exception {
    private static final long serialVersionUID = 1;

    UseAfterRelease(History history, StackFolder stacks) {
      super(
          "TinyHeap: use after free: a released buffer of "
              + Text.bytes(history.bytes)
              + "\n  freed:"
              + stacks.format(history.freed.frames())
              + "\n  allocated by "
              + history.allocated.api().description()
              + " on thread "
              + Text.quote(history.allocated.thread())
              + ":"
              + stacks.format(history.allocated.stack().frames()),
          null,
          false,
          false);
    }
  }

  public Refusals(ByteBufs buffers) {
    this.buffers = buffers;
  }

  void released(Object root, TrackedBlock block) {
    AllocationStack freed = block.freedAt;
    if (freed != null) {
      released.put(root, new History(block.requested, block.info.withoutOwner(), freed));
    }
  }

  /** Hears of the buffer just before the exception is made. */
  public void refusing(Object buffer) {
    Object root = buffers.unwrap(buffer);
    History history = root == null ? null : released.get(root);
    if (history != null) {
      REFUSED.set(history);
    }
  }

  public void explain(Object exception) {
    History history = REFUSED.get();
    REFUSED.remove();
    if (history != null) {
      ((Throwable) exception).addSuppressed(new UseAfterRelease(history, new StackFolder()));
    }
  }
}
