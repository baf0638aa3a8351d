package dev.tinyheap.natives.inside;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assertions.assertThrows;

import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.ByteBuf;
import io.netty.buffer.ByteBufAllocator;
import io.netty.buffer.Unpooled;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.atomic.AtomicInteger;
import org.apache.bookkeeper.bookie.storage.directentrylogger.DirectEntryLogger;
import org.apache.bookkeeper.common.util.nativeio.NativeIOImpl;
import org.apache.bookkeeper.slogger.Slogger;
import org.apache.bookkeeper.stats.NullStatsLogger;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;
import org.lmdbjava.ByteBufProxy;
import org.lmdbjava.Env;
import org.lmdbjava.LmdbException;

/**
 * Released libraries that lose memory after a native call has failed, swept with ordinary tests.
 */
class ErrorPathsTest {
  private static final String[] SWEEP = {
    "--add-opens=java.base/java.nio=ALL-UNNAMED",
    "--add-opens=java.base/sun.nio.ch=ALL-UNNAMED",
    "-Dtinyheap.sweep=true",
    "-Dtinyheap.sweep.errors=IO,NATIVE_RESULT"
  };

  static class Bookie {
    @Test
    void writesAndReads(@TempDir File folder) throws IOException {
      ExecutorService io = Executors.newCachedThreadPool();
      try (var log =
          new DirectEntryLogger(
              folder,
              new AtomicInteger()::incrementAndGet,
              new NativeIOImpl(),
              ByteBufAllocator.DEFAULT,
              io,
              io,
              1 << 20,
              10_000,
              8 << 14,
              1 << 20,
              1 << 14,
              1,
              300,
              Slogger.NULL,
              NullStatsLogger.INSTANCE)) {
        long place = log.addEntry(7, Unpooled.buffer().writeLong(7).writeLong(0).writeZero(50));
        log.flush();
        ByteBuf entry = log.readEntry(7, 0, place);
        assertThat(entry.readableBytes()).isEqualTo(66);
        entry.release();
      } finally {
        io.shutdown();
      }
    }
  }

  /** Its reader takes a buffer before it opens its file. */
  @ParameterizedTest
  @ValueSource(booleans = {false, true})
  void bookKeepersReaderIsBlamedUntil4162(boolean fixed) throws IOException, InterruptedException {
    List<Path> release =
        fixed
            ? List.of(Path.of("target/releases/bookkeeper-server-4.16.2.jar").toAbsolutePath())
            : List.of();

    Child child = Child.run(release, Bookie.class.getName(), SWEEP);

    assertThat(child.output()).contains("Swept 1 test");
    assertThat(
            child
                .failures()
                .toString()
                .contains("DirectReader.<init> leaks when an I/O call fails"))
        .isNotEqualTo(fixed);
  }

  static class Lmdb {
    @Test
    void begins(@TempDir File folder) {
      try (var env = Env.create(ByteBufProxy.PROXY_NETTY).open(folder);
          var txn = env.txnRead()) {
        assertThat(txn.isReadOnly()).isTrue();
      }
    }

    @Test
    @TinyHeap
    void nativeResult(@TempDir File folder) {
      try (var env = Env.create(ByteBufProxy.PROXY_NETTY).setMaxReaders(1).open(folder);
          var onlyReader = env.txnRead()) {
        assertThrows(LmdbException.class, env::txnRead);
      }
    }
  }

  @Test
  void lmdbsTransactionIsBlamedAndARealErrorCodeShowsTheSameLeak()
      throws IOException, InterruptedException {
    Child child = Child.run(Lmdb.class, SWEEP);

    assertThat(child.failures().toString())
        .contains("Txn.<init> leaks when a native call fails", "mdb_txn_begin was made to return");
    assertThat(child.failures().get("nativeResult")).contains("leaked", "Txn.<init>");
  }
}
