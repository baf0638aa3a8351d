package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.stack.AllocationStack;
import java.lang.foreign.Arena;
import java.lang.foreign.FunctionDescriptor;
import java.lang.foreign.Linker;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.MethodType;
import java.util.zip.Inflater;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

/** An error that leaves an upcall ends the JVM, and only hidden frames show that there is one. */
@TinyHeap(external = External.FAIL)
class UpcallTest {
  private int failures;

  void callback() {
    try {
      new Inflater().end();
    } catch (OutOfMemoryError injected) {
      failures++;
    }
  }

  private static void call(MethodHandle handle, int depth) throws Throwable {
    if (depth > 0) {
      call(handle, depth - 1);
    } else {
      handle.invokeExact();
    }
  }

  @ParameterizedTest
  @CsvSource({"2,true", "2,false", "30,true", "30,false"})
  void oneLineIsFailedWhenCalledDirectlyAndNeverThroughC(int depth, boolean directFirst, Heap heap)
      throws Throwable {
    MethodHandle direct =
        MethodHandles.lookup().bind(this, "callback", MethodType.methodType(void.class));
    Linker linker = Linker.nativeLinker();
    try (Arena arena = Arena.ofConfined()) {
      FunctionDescriptor none = FunctionDescriptor.ofVoid();
      MethodHandle throughC = linker.downcallHandle(linker.upcallStub(direct, none, arena), none);
      for (int i = 0; i < 200; i++) {
        if (i == 100) {
          heap.failAfter(0);
        }
        call((i < 100) == directFirst ? direct : throughC, depth);
      }
    }
    assertThat(failures).isEqualTo(directFirst ? 0 : 100);
  }

  @TinyHeap
  static class NewJvm {
    @Test
    void usesTheLinker() {
      assertThat(AllocationStack.hiddenFramesMatter()).isFalse();
      Linker.nativeLinker();
      assertThat(AllocationStack.hiddenFramesMatter()).isTrue();
    }
  }

  @Test
  void hiddenFramesAreWalkedOnlyOnceTheLinkerIsInUse() throws Exception {
    Fork.run(NewJvm.class).assertPassed(1);
  }
}
