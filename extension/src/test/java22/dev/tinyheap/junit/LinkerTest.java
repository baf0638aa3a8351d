package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static java.lang.foreign.ValueLayout.ADDRESS;
import static java.lang.foreign.ValueLayout.JAVA_BYTE;
import static java.lang.foreign.ValueLayout.JAVA_INT;
import static java.lang.foreign.ValueLayout.JAVA_LONG;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.MemoryError;
import java.lang.foreign.AddressLayout;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.foreign.MemoryLayout;
import java.lang.foreign.MemorySegment;
import java.lang.invoke.MethodHandle;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.junit.jupiter.api.MethodOrderer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestMethodOrder;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

@TinyHeap
class LinkerTest {
  private static final int ENOMEM = 12;

  /** Links anew for each call, so that no handle is older than the hooks. */
  private static Object call(String name, Linker.Option option, Object... arguments)
      throws Throwable {
    FunctionDescriptor descriptor =
        switch (name) {
          case "malloc" -> FunctionDescriptor.of(ADDRESS, JAVA_LONG);
          case "calloc", "aligned_alloc" -> FunctionDescriptor.of(ADDRESS, JAVA_LONG, JAVA_LONG);
          case "realloc", "strndup" -> FunctionDescriptor.of(ADDRESS, ADDRESS, JAVA_LONG);
          case "posix_memalign" -> FunctionDescriptor.of(JAVA_INT, ADDRESS, JAVA_LONG, JAVA_LONG);
          case "strdup" -> FunctionDescriptor.of(ADDRESS, ADDRESS);
          default -> FunctionDescriptor.ofVoid(ADDRESS);
        };
    Linker.Option[] options = option == null ? new Linker.Option[0] : new Linker.Option[] {option};
    return Linker.nativeLinker()
        .downcallHandle(symbol(name), descriptor, options)
        .invokeWithArguments(arguments);
  }

  private static MemorySegment symbol(String name) {
    return Linker.nativeLinker().defaultLookup().find(name).orElseThrow();
  }

  private static MemorySegment allocate(String name, Object... arguments) throws Throwable {
    return (MemorySegment) call(name, null, arguments);
  }

  private static void free(MemorySegment block) {
    try {
      call("free", null, block);
    } catch (MemoryError e) {
      throw e;
    } catch (Throwable e) {
      throw new IllegalStateException(e);
    }
  }

  private static MemorySegment text(String text) {
    return Arena.ofAuto().allocateFrom(text);
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void malloc() throws Throwable {
      allocate("malloc", mark(48));
    }

    @Test
    void calloc() throws Throwable {
      allocate("calloc", mark(6), 8L);
    }

    @Test
    void realloc() throws Throwable {
      MemorySegment small = allocate("realloc", MemorySegment.NULL, 8L);
      allocate("realloc", small, mark(48));
    }

    @Test
    void alignedAlloc() throws Throwable {
      allocate("aligned_alloc", 16L, mark(48));
    }

    @Test
    void posixMemalign() throws Throwable {
      call("posix_memalign", null, Arena.ofAuto().allocate(ADDRESS), 64L, mark(48));
    }

    @Test
    void strdup() throws Throwable {
      allocate("strdup", text("x".repeat((int) mark(47))));
    }

    @Test
    void critical() throws Throwable {
      call("malloc", Linker.Option.critical(false), mark(48));
    }

    @Test
    void unbound() throws Throwable {
      MethodHandle handle =
          Linker.nativeLinker().downcallHandle(FunctionDescriptor.of(JAVA_LONG, JAVA_LONG));
      assertThat((long) handle.invokeExact(symbol("labs"), -5L)).isEqualTo(5);
      assertThat((long) handle.invokeExact(symbol("malloc"), mark(48))).isNotZero();
    }

    @Test
    void inAnOpenArena() throws Throwable {
      allocate("malloc", mark(48)).reinterpret(48, Arena.ofConfined(), LinkerTest::free);
    }
  }

  @ParameterizedTest
  @ValueSource(
      strings = {
        "malloc",
        "calloc",
        "realloc",
        "alignedAlloc",
        "posixMemalign",
        "strdup",
        "critical",
        "unbound",
        "inAnOpenArena"
      })
  void aLeakHasItsSizeAndLine(String name) {
    assertThat(Run.one(Cases.class, name).message())
        .contains("48 bytes", "the C allocator", markedLine());
  }

  @Test
  void correctUsePassesAndIsInNoFigure(Heap heap) throws Throwable {
    MemorySegment block = allocate("calloc", 2L, 4L).reinterpret(8);
    block.set(JAVA_INT, 0, 7);
    block = allocate("realloc", block, 1L << 20).reinterpret(8);
    assertThat(block.get(JAVA_INT, 0)).isEqualTo(7);
    assertThat(allocate("realloc", block, -1L << 32)).isEqualTo(MemorySegment.NULL);
    assertThat(allocate("calloc", 1L << 40, 1L << 40)).isEqualTo(MemorySegment.NULL);
    free(block);
    free(MemorySegment.NULL);
    try (Arena arena = Arena.ofConfined()) {
      allocate("malloc", 8L).reinterpret(8, arena, LinkerTest::free);
    }
    allocate("malloc", 8L).reinterpret(Arena.ofAuto(), LinkerTest::free);
    assertThat(heap.summary().allocations()).isZero();
  }

  /** Describes what bindings see whose pointers have a target, as jextract's do. */
  private static List<Object> useGeneratedBindings() throws Throwable {
    AddressLayout pointer =
        ADDRESS.withTargetLayout(MemoryLayout.sequenceLayout(Long.MAX_VALUE, JAVA_BYTE));
    Linker linker = Linker.nativeLinker();
    MethodHandle realloc =
        linker.downcallHandle(
            symbol("realloc"), FunctionDescriptor.of(pointer, pointer, JAVA_LONG));
    List<Object> seen = new ArrayList<>(List.of(realloc.type()));
    MemorySegment block = (MemorySegment) realloc.invokeExact(MemorySegment.NULL, 8L);
    block.set(JAVA_LONG, 0, 42);
    for (long bytes : new long[] {64, -1L << 32, 1 << 20, 8, 0}) {
      MemorySegment result = (MemorySegment) realloc.invokeExact(block, bytes);
      seen.addAll(
          List.of(
              result.byteSize(),
              result.address() == 0,
              result.isReadOnly(),
              result.scope().isAlive()));
      if (result.address() != 0) {
        block = result;
        seen.add(block.get(JAVA_LONG, 0));
      }
    }
    return seen;
  }

  @Test
  void resultsAreThoseOfAnUnwatchedCall() throws Throwable {
    List<Object> unwatched;
    Runnable watchAgain = WatchScope.bindThread(null);
    try {
      unwatched = useGeneratedBindings();
    } finally {
      watchAgain.run();
    }
    assertThat(useGeneratedBindings()).isEqualTo(unwatched);
  }

  @Test
  void whatCAllocatedMayBeResizedAndFreed(Heap heap) throws Throwable {
    for (int i = 0; i < 10; i++) {
      free(allocate("malloc", 4L));
      free(allocate("realloc", allocate("strndup", text("abc"), 3L), 100L));
    }
    assertThat(heap).hasNoLeaks();
  }

  @Test
  void blocksThatAreHeldBackAreBounded() throws Throwable {
    Set<Long> addresses = new HashSet<>();
    for (int i = 0; i < 200; i++) {
      MemorySegment block = allocate("malloc", 1L << 20);
      addresses.add(block.address());
      free(block);
    }
    assertThat(addresses).hasSizeBetween(32, 150);
  }

  @Test
  void aDoubleFreeIsStopped(Heap heap) throws Throwable {
    MemorySegment block = allocate("malloc", 24L);
    free(block);

    assertThatThrownBy(() -> free(block.asSlice(mark(0))))
        .hasMessageContainingAll(
            "double free", "24-byte", markedLine(), "freed:", "allocated by the C allocator");
    assertThatThrownBy(() -> allocate("realloc", block, 8L)).hasMessageContaining("double free");
    assertThat(heap.takeErrors()).hasSize(2);
  }

  @Test
  void soIsAFreeOfWhatReallocHasMoved(Heap heap) throws Throwable {
    MemorySegment block = allocate("malloc", 904L);
    free(allocate("realloc", block, 64L << 20));

    assertThatThrownBy(() -> free(block)).hasMessageContainingAll("double free", "904-byte");
    assertThat(heap.takeErrors()).hasSize(1);
  }

  @Test
  void aBlockOfTheHeapNeverReachesTheCAllocator(Heap heap) {
    try (Arena arena = Arena.ofConfined()) {
      MemorySegment segment = arena.allocate(40);
      assertThatThrownBy(() -> free(segment))
          .hasMessageContainingAll("mismatched free", "40-byte", "Arena.ofConfined()");
      assertThatThrownBy(() -> allocate("realloc", segment, 80L))
          .hasMessageContaining("mismatched free");
      assertThatThrownBy(() -> free(segment.asSlice(8))).hasMessageContaining("invalid free");
      assertThatThrownBy(() -> free(MemorySegment.ofAddress(8)))
          .hasMessageContaining("null address");
    }
    assertThat(heap.takeErrors()).hasSize(4);
  }

  @Test
  @TinyHeap(external = External.FAIL)
  void eachFunctionFailsAsInC(Heap heap) throws Throwable {
    Linker.Option errno = Linker.Option.captureCallState("errno");
    MemoryLayout layout = Linker.Option.captureStateLayout();
    MemorySegment state = Arena.ofAuto().allocate(layout);
    MemorySegment text = text("abc");
    MemorySegment out = Arena.ofAuto().allocate(ADDRESS);
    MemorySegment block = allocate("malloc", 8L);
    heap.failAfter(0);

    Map<String, Object[]> calls =
        Map.of(
            "malloc",
            new Object[] {state, 8L},
            "calloc",
            new Object[] {state, 2L, 4L},
            "realloc",
            new Object[] {state, block, 16L},
            "aligned_alloc",
            new Object[] {state, 16L, 16L},
            "strdup",
            new Object[] {state, text});
    for (String name : calls.keySet()) {
      state.fill((byte) 0);
      assertThat(call(name, errno, calls.get(name))).as(name).isEqualTo(MemorySegment.NULL);
      assertThat(
              state.get(
                  JAVA_INT, layout.byteOffset(MemoryLayout.PathElement.groupElement("errno"))))
          .as(name)
          .isEqualTo(ENOMEM);
    }
    assertThat(call("posix_memalign", null, out, 16L, 16L)).isEqualTo(ENOMEM);
    assertThatThrownBy(() -> allocate("malloc", 8L).reinterpret(8).set(JAVA_INT, 4, 1))
        .hasMessageContaining("null address");
    assertThat(heap.takeErrors()).hasSize(1);
    free(block);
  }

  @TestMethodOrder(MethodOrderer.MethodName.class)
  static class EarlyHandles {
    private static MethodHandle free;

    @Test
    void first() {
      free =
          Linker.nativeLinker().downcallHandle(symbol("free"), FunctionDescriptor.ofVoid(ADDRESS));
    }

    @Test
    @TinyHeap
    void second() throws Throwable {
      free.invokeExact(allocate("malloc", 8L));
      System.out.println(WatchScope.current().omissions().takeCounts());
    }
  }

  /** The usual way to write it: the hooks must be in before JUnit initializes the class. */
  static class StaticHandles {
    private static final MethodHandle MALLOC =
        Linker.nativeLinker()
            .downcallHandle(symbol("malloc"), FunctionDescriptor.of(JAVA_LONG, JAVA_LONG));

    @Test
    @TinyHeap(leakWaitMillis = 0)
    void leaks() throws Throwable {
      assertThat((long) MALLOC.invokeExact(48L)).isNotZero();
    }
  }

  @Test
  void handlesFromBeforeTheHooksAreToldOfAndCauseNoFalseLeak() throws Exception {
    Process usual = Fork.start(StaticHandles.class, "-Dtinyheap.report=never");
    Fork early = Fork.run(EarlyHandles.class);

    early.assertPassed(2);
    assertThat(early.output()).contains("before the first watched test", "not checked for leaks");
    assertThat(Fork.await(usual).output()).contains("48 bytes", "0 passed and 1 failed");
  }
}
