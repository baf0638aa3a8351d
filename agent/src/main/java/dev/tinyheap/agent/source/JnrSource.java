package dev.tinyheap.agent.source;

import dev.tinyheap.agent.malloc.Allocator;
import dev.tinyheap.agent.malloc.Malloc;
import dev.tinyheap.agent.malloc.NativeAccessWeaver;
import dev.tinyheap.agent.malloc.Request;
import dev.tinyheap.agent.spi.Callers;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.PublicMethods;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.spi.Unsupported;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;

/** jnr-ffi, whose allocations and accesses go through jffi's {@code MemoryIO}. */
final class JnrSource implements Source {
  private static final String JFFI = "jffi";
  private static final String MEMORY = "com/kenai/jffi/MemoryIO";

  @Override
  public List<String> awaitedPackages() {
    return List.of("com/kenai/jffi/");
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks();
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred {
    static List<Hook> hooks() {
      return List.of(
          Unsupported.fenced(JFFI, MEMORY).on("allocateMemory", "(JZ)J").around(new Allocate()),
          Unsupported.fenced(JFFI, MEMORY).on("freeMemory", "(J)V").around(new Free()),
          Unsupported.fenced(JFFI, MEMORY).on("copyMemory", "(JJJ)").with(NativeAccessWeaver::new),
          Unsupported.fenced(JFFI, MEMORY + "$NativeImpl").with(NativeAccessWeaver::new),
          // Its single values go through Unsafe, which checks them.
          Unsupported.fenced(JFFI, "com/kenai/jffi/UnsafeMemoryIO")
              .on(null, "(J[")
              .with(NativeAccessWeaver::new),
          Unsupported.fenced(JFFI, "com/kenai/jffi/UnsafeMemoryIO")
              .on("getZeroTerminatedByteArray", "(J)")
              .with(NativeAccessWeaver::new));
    }
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("com.kenai.jffi.*", "jnr.ffi.*");
  }

  private record Jffi(Object memory) implements Allocator {
    long allocate(long bytes, boolean clear) {
      return (long) PublicMethods.value(memory.getClass(), memory, "allocateMemory", bytes, clear);
    }

    @Override
    public long malloc(long bytes) {
      return allocate(bytes, false);
    }

    @Override
    public void free(long address) {
      PublicMethods.call(memory.getClass(), memory, "freeMemory", address);
    }
  }

  private static final class Allocate extends Interceptor {
    @Override
    protected void before(Call call) {
      if (ExternalMemory.watcher() == null) {
        return;
      }
      boolean clear = Boolean.TRUE.equals(call.argument(1));
      Request request = new Request(call.number(0)).zeroedIf(clear);
      List<StackWalker.StackFrame> inside =
          Callers.withinLibraryOf("com.kenai.jffi.MemoryIO", "jnr.ffi.Runtime");
      if (inside.size() > 1) {
        // What the library allocates for its own objects has no public free.
        request.leaks(LeakRule.ONLY_IF_ALL_MUST_BE_FREED);
        if (inside.get(1).getClassName().endsWith(".AllocatedDirectMemoryIO")) {
          request.guarded(1);
        }
      }
      long address = request.serve(() -> new Jffi(call.self()).allocate(call.number(0), clear));
      if (address != Malloc.AS_USUAL) {
        call.answer(address);
      }
    }
  }

  private static final class Free extends Interceptor {
    @Override
    protected void before(Call call) {
      if (Malloc.free(call.number(0), new Jffi(call.self()))) {
        call.answer(null);
      }
    }
  }
}
