package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Shapes.call;
import static java.lang.foreign.ValueLayout.JAVA_LONG;

import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemorySegment;
import java.lang.foreign.SymbolLookup;
import java.lang.invoke.MethodHandle;
import java.util.concurrent.Executors;
import java.util.function.LongSupplier;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Downcalls, critical ones too, and virtual threads. */
class LinkerStressTest {
  private interface Shape {
    long call(long argument);
  }

  private static Shape link(MemorySegment function, Linker.Option... options) {
    MethodHandle handle =
        Linker.nativeLinker()
            .downcallHandle(function, FunctionDescriptor.of(JAVA_LONG, JAVA_LONG), options);
    return argument -> {
      try {
        return (long) handle.invokeExact(argument);
      } catch (Throwable e) {
        throw new IllegalStateException(e);
      }
    };
  }

  private static Shape shape(String name, Linker.Option... options) {
    call("errno_of_malloc"); // This loads the library.
    return link(SymbolLookup.loaderLookup().find(name).orElseThrow(), options);
  }

  private static LongSupplier churnInDowncalls() {
    Shape plain = shape("churn");
    Shape critical = shape("churn", Linker.Option.critical(true));
    return () -> plain.call(20) + critical.call(20);
  }

  private static Shape ofLibc(String name) {
    return link(Linker.nativeLinker().defaultLookup().find(name).orElseThrow());
  }

  @TinyHeap
  static class Cases {
    @Test
    void platformThreads() throws Exception {
      StressTest.stress(Executors.newFixedThreadPool(16), 16, churnInDowncalls());
    }

    @Test
    void virtualThreads() throws Exception {
      StressTest.stress(Executors.newVirtualThreadPerTaskExecutor(), 64, churnInDowncalls());
    }

    @Test
    @TinyHeap(external = External.FAIL, failProbability = 0.1)
    void virtualThreadsWithFailures() throws Exception {
      StressTest.stress(Executors.newVirtualThreadPerTaskExecutor(), 16, churnInDowncalls());
    }

    @Test
    @Fails(
        "TinyHeap: 6 bytes leaked in 1 block.*on thread \"leaker\".*lambda\\$leakOnAVirtualThread")
    void leakOnAVirtualThread() throws InterruptedException {
      Thread.ofVirtual().start(() -> call("release", call("make", 7))).join();
      Thread.ofVirtual().name("leaker").start(() -> call("make", 6)).join();
    }

    @Test
    @Fails("TinyHeap: 7 bytes leaked in 1 block.*libshapes.make\\(")
    void leakInACriticalDowncall() {
      shape("make", Linker.Option.critical(false)).call(7);
    }

    @Test
    @Fails("TinyHeap: 8 bytes leaked in 1 block.*leakByATailCall")
    void leakByATailCall() {
      shape("make_by_tail_call").call(8);
    }

    @Test
    void freedThroughTheLinker() {
      ofLibc("free").call(call("make", 8));
      ofLibc("free").call(ofLibc("malloc").call(8));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"Serial", "Parallel", "G1", "Z", "Shenandoah"})
  void downcalls(String collector) throws Exception {
    StressTest.underCollector(collector, Cases.class);
  }

  @TinyHeap
  static class LookUpCases {
    @Test
    void beforeAndAfterALibraryIsLoaded() {
      Shape malloc = ofLibc("malloc");
      ofLibc("free").call(malloc.call(8));
      call("errno_of_malloc");
      ofLibc("free").call(malloc.call(8));
    }
  }

  /** Once a library is loaded, a look-up of {@code free} gives the address of its hook. */
  @Test
  void theLinkersFreeIsStillKnown() throws Exception {
    Child.run(LookUpCases.class, Libraries.shapes()).assertVerdicts(LookUpCases.class);
  }
}
