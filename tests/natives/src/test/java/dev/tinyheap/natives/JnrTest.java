package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;
import static dev.tinyheap.natives.Outcomes.here;
import static dev.tinyheap.natives.Outcomes.line;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.kenai.jffi.MemoryIO;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.PooledByteBufAllocator;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import jnr.ffi.Pointer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.lmdbjava.BufferProxy;
import org.lmdbjava.ByteArrayProxy;
import org.lmdbjava.ByteBufProxy;
import org.lmdbjava.ByteBufferProxy;
import org.lmdbjava.Dbi;
import org.lmdbjava.DbiFlags;
import org.lmdbjava.Env;
import org.lmdbjava.Txn;

@TinyHeap
class JnrTest {
  private static final MemoryIO IO = MemoryIO.getInstance();
  private static final ByteBuffer KEY = ByteBuffer.allocateDirect(4);

  @TempDir Path folder;

  private static Pointer allocateDirect(int bytes) {
    return jnr.ffi.Memory.allocateDirect(jnr.ffi.Runtime.getSystemRuntime(), bytes);
  }

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void raw() {
      IO.allocateMemory(here(480), true);
    }

    @Test
    @TinyHeap(leaks = Leaks.ALL, leakWaitMillis = 0)
    void leftToTheFinalizer() {
      allocateDirect(here(480));
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"raw", "leftToTheFinalizer"})
  void aLeakHasItsSizeAndLine(String name) {
    assertThat(failureOf(Cases.class, name)).contains("480 bytes", "the C allocator", line());
  }

  @Test
  void misuseIsStopped(Heap heap) {
    long address = IO.allocateMemory(24, false);
    IO.freeMemory(address);
    assertThatThrownBy(() -> IO.freeMemory(address))
        .hasMessageContainingAll("double free", "24-byte");

    long ours = heap.allocate(40);
    assertThatThrownBy(() -> IO.freeMemory(ours))
        .hasMessageContainingAll("mismatched free", "40-byte");
    heap.free(ours);

    Pointer pointer = allocateDirect(300);
    assertThat(pointer.getLong(292)).isZero();
    assertThatThrownBy(() -> IO.putByteArray(pointer.address(), new byte[301], 0, 301))
        .hasMessageContaining("1 byte past a 300-byte block");
    assertThat(pointer.getByte(299)).isZero();
    assertThat(heap.takeErrors()).hasSize(3);
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 0)
  void itFailsWithNullOrJnrsOwnError() {
    assertThat(IO.allocateMemory(8, false)).isZero();
    assertThatThrownBy(() -> allocateDirect(300)).isInstanceOf(OutOfMemoryError.class);
  }

  private <T> void roundTrip(BufferProxy<T> proxy, T key) throws IOException {
    try (Env<T> env = Env.create(proxy).open(Files.createTempDirectory(folder, "db").toFile())) {
      Dbi<T> table = env.openDbi("table", DbiFlags.MDB_CREATE);
      table.put(key, key);
      try (Txn<T> reading = env.txnRead()) {
        assertThat(table.get(reading, key)).isNotNull();
      }
    }
  }

  @Test
  void lmdbPasses() throws IOException {
    roundTrip(ByteArrayProxy.PROXY_BA, new byte[400]);
    roundTrip(ByteBufferProxy.PROXY_OPTIMAL, KEY);
    ByteBuf key = PooledByteBufAllocator.DEFAULT.directBuffer(4).writeInt(1);
    roundTrip(ByteBufProxy.PROXY_NETTY, key);
    key.release();
  }
}
