package dev.tinyheap.natives.inside;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.inside.Shapes.call;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.lang.ref.Cleaner;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import org.junit.jupiter.api.AfterAll;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;

/** What is a leak inside a library, and what is none. They run in the order of their names. */
@TinyHeap
class LeakCases {
  private static final Cleaner CLEANER = Cleaner.create();
  private static final List<Object> KEPT = new ArrayList<>();
  private static long ofTheClass;
  private static long ofAnEarlierTest;

  private static final class Constant {
    static final long BLOCK = call("make", 16);
  }

  private static final class Finalized {
    private final long block = call("make", 16);

    @Override
    @SuppressWarnings({"removal", "Finalize"})
    protected void finalize() {
      call("release", block);
    }
  }

  private static final class ForgetsInItsFinalizer {
    private final long block = call("make", 17);

    @Override
    @SuppressWarnings({"removal", "Finalize"})
    protected void finalize() {
      call("read_byte", block);
    }
  }

  private static Object cleaned() {
    Object owner = new Object();
    long block = call("make", 16);
    CLEANER.register(owner, () -> call("release", block));
    return owner;
  }

  @BeforeAll
  static void open() {
    ofTheClass = call("make", 16);
  }

  @AfterAll
  static void close() {
    call("release_list", ofTheClass);
  }

  @Test
  @Fails(
      "TinyHeap: 21 bytes leaked in 1 block.*a native library on thread \"main\":\\s+at libshapes.make\\(\\+0x\\w+\\)\\s+at libshapes.Java_\\w+_call\\S+\\s+at \\S+Shapes.call\\S+\\s+at \\S+LeakCases.aBlock\\(LeakCases.java:\\d+\\)")
  void aBlock() {
    call("make", 21);
  }

  @Test
  @Fails("TinyHeap: 255 bytes leaked in 8 blocks")
  void eachFunction() {
    call("use_each_function", 0);
  }

  @Test
  void eachFunctionFreed() {
    call("use_each_function", 1);
  }

  @Test
  @Fails(
      "TinyHeap: 168 bytes leaked in 10 blocks.\\s+168 bytes in 10 blocks [^\n]*1 lost object[^\n]*\\s+at libshapes.make_list")
  void aListIsOneObjectAtItsHead() {
    call("make_list", 10);
  }

  @Test
  @Fails("TinyHeap: 48 bytes leaked in 3 blocks.\\s+48 bytes in 3 blocks [^\n]*1 lost object")
  void aRingIsOneObject() {
    call("make_ring");
  }

  @Test
  @Fails(
      "in 4 blocks [^\n]*1 lost object[^\n]*\\s+at libstdc\\+\\+.operator new\\S+\\s+at libshapes.shapes::Table::create")
  void anObjectFromNew() {
    call("new_table");
  }

  @Test
  void anObjectDeleted() {
    call("delete_table", call("new_table"));
  }

  @Test
  @Fails("at libhelper.helper_allocate\\S+\\s+at libshapes.make_in_helper")
  void inADependency() {
    call("make_in_helper", 8);
  }

  @Test
  @Fails("22 bytes leaked.*LeakCases.byATailCall")
  void byATailCall() {
    call("make_by_tail_call", 22);
  }

  @Test
  @Fails("23 bytes leaked")
  void throughAPointerThatAConstructorSaved() {
    call("make_through_saved_pointer", 23);
  }

  @Test
  @Fails("libshapes.make\\(.*LeakCases.inACriticalRegion")
  void inACriticalRegion() {
    call("make_in_critical_region", 8);
  }

  @Test
  @Fails("on thread \"worker\"")
  void onAThreadThatHasEnded() throws InterruptedException {
    Thread thread = new Thread(() -> call("make", 8), "worker");
    thread.start();
    thread.join();
  }

  @Test
  @Fails("TinyHeap: 4000 bytes leaked in 1 block")
  void afterItHasGrown() {
    call("grow", call("make", 8));
  }

  @Test
  @Fails("17 bytes leaked")
  void thatItsFinalizerForgets() {
    assertThat(new ForgetsInItsFinalizer()).isNotNull();
  }

  @Test
  @Fails("16 bytes leaked")
  void earlier1LeavesABlock() {
    ofAnEarlierTest = call("make", 16);
  }

  @Test
  void earlier2AddsToIt() {
    call("attach", ofAnEarlierTest);
  }

  @Test
  @TinyHeap(ignore = "libshapes.make_ring")
  void ignoredByItsNativeFrame() {
    call("make_ring");
  }

  @Test
  @TinyHeap(external = External.OFF)
  void whileExternalIsOff() {
    call("make", 8);
  }

  @Test
  void isSeenByHasNoLeaks(Heap heap) {
    long block = call("make", 24);
    assertThatThrownBy(() -> assertThat(heap).hasNoLeaks()).hasMessageContaining("24 bytes");
    call("release", block);
    assertThat(heap).hasNoLeaks();
  }

  @Test
  void keptInAStatic() {
    call("keep_in_cache");
  }

  @Test
  void keptInABlockFromItsLoading() {
    call("keep_in_block_from_load");
  }

  @Test
  void keptInMappedMemory() {
    call("keep_in_mapping", 0);
  }

  @Test
  @Fails("16 bytes leaked")
  void lostWithItsMappedMemory() {
    call("keep_in_mapping", 1);
  }

  @Test
  void keptInAMap() {
    call("keep_in_map");
  }

  @Test
  void keptByAnInnerPointer() {
    call("keep_by_inner_pointer");
  }

  @Test
  void keptInTheEnvironment() {
    call("keep_in_environment");
  }

  @Test
  void keptBesideAProtectedPage() {
    call("keep_beside_protected_page");
  }

  @Test
  void keptByAThreadPool() {
    call("start_pool");
  }

  @Test
  void keptPerThread() throws Exception {
    Runnable keep =
        () -> {
          call("keep_per_thread");
          call("keep_in_keys");
        };
    keep.run();
    ExecutorService other = Executors.newSingleThreadExecutor();
    KEPT.add(other);
    other.submit(keep).get();
  }

  @Test
  void keptByAnObjectOfTheClass() {
    call("attach", ofTheClass);
  }

  @Test
  void keptByAClassInitializer() {
    call("attach", Constant.BLOCK);
  }

  @Test
  void leftToFinalizers() {
    KEPT.add(new Finalized());
    assertThat(new Finalized()).isNotNull();
  }

  @Test
  void leftToCleaners() {
    KEPT.add(cleaned());
    cleaned();
  }

  @Test
  void freedByOthers() {
    call("release_through_dlsym", call("make", 8));
    call("release_through_saved_pointer", call("make", 8));
    call("release_on_own_thread", call("make", 8));
    UnsafeMemory.UNSAFE.freeMemory(call("make", 8));
    com.sun.jna.Native.free(call("make", 8));
    assertThat(call("let_libc_resize")).isEqualTo(80);
  }

  @Test
  void inAForkedChild() {
    assertThat(call("allocate_in_child")).isZero();
  }

  @Test
  void theJdksOwnAreNone() {
    try (var zip = new java.util.zip.GZIPOutputStream(OutputStream.nullOutputStream())) {
      zip.write(1);
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
  }
}
