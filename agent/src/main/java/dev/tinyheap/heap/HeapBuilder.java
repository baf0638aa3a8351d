package dev.tinyheap.heap;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.heap.config.HeapConfig;
import dev.tinyheap.heap.engine.Engine;
import dev.tinyheap.heap.engine.StandaloneHeap;
import dev.tinyheap.heap.memory.SystemMemory;
import java.nio.ByteBuffer;
import org.jspecify.annotations.Nullable;

/** The settings of a standalone {@link Heap}. They are validated by {@link #build}. */
public final class HeapBuilder {
  private final HeapConfig config = new HeapConfig();
  private @Nullable OutOfMemoryHandler outOfMemoryHandler;
  private @Nullable ErrorHandler errorHandler;

  /** Gets a chance to make room when a request does not fit. Injected failures bypass it. */
  @FunctionalInterface
  public interface OutOfMemoryHandler {
    /** Returns true to have the request tried again, after freeing blocks or growing the heap. */
    boolean makeRoom(Heap heap, long bytes);
  }

  /** Is told of bad frees and of corruption. */
  @FunctionalInterface
  public interface ErrorHandler {
    /** Handles one error. Whether this returns or throws, a bad call is not carried out. */
    void handle(Heap heap, long address, MemoryError error);
  }

  HeapBuilder() {}

  /** Gives the heap a buffer of this many bytes, headers included. */
  public HeapBuilder size(long bytes) {
    config.size = bytes;
    return this;
  }

  /** Lets the heap grow on demand up to this many bytes, and no further. */
  public HeapBuilder maxSize(long bytes) {
    config.maxSize = bytes;
    return this;
  }

  /** Uses a direct buffer's remaining bytes in place of a buffer of the heap's own. */
  public HeapBuilder over(ByteBuffer buffer) {
    if (!buffer.isDirect() || buffer.isReadOnly()) {
      throw new IllegalArgumentException("A heap needs a direct buffer that is not read-only.");
    }
    over(SystemMemory.memory().addressOf(buffer) + buffer.position(), buffer.remaining());
    config.supplier = buffer;
    return this;
  }

  /** Uses the caller's memory, which must stay valid until the heap is closed. */
  public HeapBuilder over(long address, long length) {
    if (address == 0) {
      throw new IllegalArgumentException("A heap cannot lie at address 0.");
    }
    config.address = address;
    config.length = length;
    config.supplier = null;
    return this;
  }

  /** Sets the policy that picks a free section. The default is first fit. */
  public HeapBuilder placement(Placement placement) {
    config.placement = requireNonNull(placement, "placement");
    return this;
  }

  /** Sets the unit of size and alignment, and so of a header: a power of two from 8. Default 16. */
  public HeapBuilder blockSize(int bytes) {
    config.blockSize = bytes;
    return this;
  }

  /** Splits a section only if the rest can hold this many bytes. The default is one block. */
  public HeapBuilder minSplit(long bytes) {
    config.minSplit = bytes;
    return this;
  }

  /** Merges free neighbours only when a request would fail, instead of at every free. */
  public HeapBuilder deferCoalescing(boolean defer) {
    config.deferCoalescing = defer;
    return this;
  }

  /** Hands out zeroed memory from every allocation and reallocation. */
  public HeapBuilder zeroOnAllocation(boolean zero) {
    config.zeroOnAllocation = zero;
    return this;
  }

  /** Turns guard bytes and fill patterns on, as they are by default, or off. */
  public HeapBuilder guards(boolean guards) {
    config.guards = guards;
    return this;
  }

  /**
   * Holds this many bytes of freed blocks back from reuse, and moves every reallocated block. The
   * default is 0 for a heap with a size, and 1 MiB for one without.
   */
  public HeapBuilder quarantine(long bytes) {
    config.quarantine = bytes;
    return this;
  }

  /** Records where each block is allocated and freed. Off by default. */
  public HeapBuilder stacks(boolean stacks) {
    config.stacks = stacks;
    return this;
  }

  /** Sets what to do when a request does not fit. By default it fails. */
  public HeapBuilder onOutOfMemory(OutOfMemoryHandler handler) {
    outOfMemoryHandler = handler;
    return this;
  }

  /** Sets what to do about bad frees and corruption. By default the error is thrown. */
  public HeapBuilder onError(ErrorHandler handler) {
    errorHandler = handler;
    return this;
  }

  /**
   * Creates the heap.
   *
   * @throws IllegalArgumentException naming the setting that is out of range
   */
  public Heap build() {
    return new StandaloneHeap(new Engine(config.copy()), outOfMemoryHandler, errorHandler);
  }
}
