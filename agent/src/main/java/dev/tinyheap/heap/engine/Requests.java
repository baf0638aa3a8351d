package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Operation.Kind;
import dev.tinyheap.heap.Summary;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.layout.Block;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.text.HeapMap;
import dev.tinyheap.heap.text.Text;
import java.util.OptionalLong;
import java.util.function.LongPredicate;
import org.jspecify.annotations.Nullable;

/** The steps around the engine that every request takes: injection, making room, and refusal. */
public final class Requests {
  /** Starts the message of every injected error, which is how a sweep knows one again. */
  public static final String INJECTED = "TinyHeap injected this failure";

  /** Drawing the map is linear, so a large heap gets it only for its first failure. */
  private static final int ALWAYS_MAPPED_SECTIONS = 2000;

  private final Engine engine;
  private final LongPredicate makeRoom;

  /**
   * Serves requests from an engine.
   *
   * @param makeRoom is given the size of a request that did not fit, and says whether to try again
   */
  public Requests(Engine engine, LongPredicate makeRoom) {
    this.engine = engine;
    this.makeRoom = makeRoom;
  }

  /**
   * Allocates, or with a {@code from} other than 0 reallocates. It fails as the origin's API does:
   * with null for {@code Heap}'s methods, and with an {@link OutOfMemoryError} for all others. It
   * also returns null if the block or the heap has meanwhile gone.
   */
  public @Nullable Block serve(
      long from,
      long bytes,
      long alignment,
      boolean zeroed,
      AllocationInfo origin,
      @Nullable Faults faults) {
    Kind kind = from == 0 ? Kind.ALLOCATE : Kind.REALLOCATE;
    boolean throwing = origin.api() != Api.HEAP;
    Faults.Request injected = faults == null ? null : faults.decide(bytes, origin);
    if (faults != null && injected != null) {
      engine.failed(kind, bytes, true);
      if (throwing) {
        throw error(injectedMessage(injected, faults));
      }
      return null;
    }
    Block block;
    do {
      block =
          from == 0
              ? engine.allocate(bytes, alignment, zeroed, origin)
              : engine.reallocate(from, bytes, origin);
    } while (block == null && madeRoom(bytes));
    if (block == null && !engine.isRetired() && (from == 0 || engine.sizeOf(from) >= 0)) {
      engine.failed(kind, bytes, false);
      if (throwing) {
        throw error(fullMessage(bytes));
      }
    }
    return block;
  }

  /** Believes the handler only if it changed something, or it could keep a request for ever. */
  private boolean madeRoom(long bytes) {
    Summary before = engine.summary();
    if (!makeRoom.test(bytes)) {
      return false;
    }
    Summary after = engine.summary();
    return after.takenBytes() < before.takenBytes() || after.totalBytes() > before.totalBytes();
  }

  private static String injectedMessage(Faults.Request request, Faults faults) {
    OptionalLong seed = faults.seed();
    return INJECTED
        + ": allocation "
        + request.number()
        + ", "
        + Text.bytes(request.bytes())
        + " from "
        + request.origin().api().description()
        + (seed.isPresent() ? " (failSeed = " + seed.getAsLong() + "L)" : "");
  }

  private String fullMessage(long bytes) {
    synchronized (engine) {
      Summary summary = engine.summary();
      boolean mapped =
          summary.totalSections() <= ALWAYS_MAPPED_SECTIONS
              || summary.failures() - summary.injectedFailures() == 1;
      return "TinyHeap: heap full: asked for "
          + Text.bytes(bytes)
          + ", but "
          + Text.number(summary.freeBytes())
          + " of "
          + Text.bytes(summary.totalBytes())
          + " are free and the largest free section has "
          + Text.bytes(summary.largestFree())
          + (engine.config.hasSize() ? "." : ". The heap cannot grow by that much.")
          + (mapped ? HeapMap.draw(summary, engine.sections()) : "");
    }
  }

  private static OutOfMemoryError error(String message) {
    OutOfMemoryError error = new OutOfMemoryError(message);
    error.setStackTrace(AllocationStack.capture().frames().toArray(new StackTraceElement[0]));
    return error;
  }
}
