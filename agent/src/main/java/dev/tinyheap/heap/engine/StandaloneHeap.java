package dev.tinyheap.heap.engine;

import dev.tinyheap.heap.HeapBuilder;
import dev.tinyheap.heap.check.DiagnosedError;
import dev.tinyheap.heap.fault.Faults;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** A heap that its user builds, calls and closes. */
public final class StandaloneHeap extends AbstractHeap {
  private final Faults faults = new Faults();
  private final HeapBuilder.@Nullable OutOfMemoryHandler outOfMemoryHandler;
  private final HeapBuilder.@Nullable ErrorHandler errorHandler;

  /** Keeps a handler that allocates from being called for its own request. */
  private final Set<Thread> makingRoom = ConcurrentHashMap.newKeySet();

  public StandaloneHeap(
      Engine engine,
      HeapBuilder.@Nullable OutOfMemoryHandler outOfMemoryHandler,
      HeapBuilder.@Nullable ErrorHandler errorHandler) {
    super(engine);
    this.outOfMemoryHandler = outOfMemoryHandler;
    this.errorHandler = errorHandler;
  }

  @Override
  protected Faults faults() {
    return faults;
  }

  @Override
  protected Faults armedFaults() {
    return faults;
  }

  @Override
  protected @Nullable Object owner() {
    return null;
  }

  @Override
  protected boolean makeRoom(long bytes) {
    if (outOfMemoryHandler == null || !makingRoom.add(Thread.currentThread())) {
      return false;
    }
    try {
      return outOfMemoryHandler.makeRoom(this, bytes);
    } finally {
      makingRoom.remove(Thread.currentThread());
    }
  }

  @Override
  protected void report(@Nullable DiagnosedError error) {
    List<DiagnosedError> logged = engine.errors.take();
    if (error == null && logged.isEmpty()) {
      return;
    }
    List<DiagnosedError> errors = Stream.concat(Stream.ofNullable(error), logged.stream()).toList();
    if (errorHandler == null) {
      errors.stream().skip(1).forEach(errors.get(0)::addSuppressed);
      throw errors.get(0);
    }
    errors.forEach(each -> errorHandler.handle(this, each.address(), each));
  }

  @Override
  protected void reportQuietly() {
    if (errorHandler != null) {
      report(null);
    }
  }

  @Override
  public void verify() {
    engine.verify();
    report(null);
  }

  @Override
  public void reset() {
    engine.reset(false);
  }

  @Override
  public void wipe() {
    engine.reset(true);
  }

  @Override
  public void close() {
    engine.close();
    report(null);
  }
}
