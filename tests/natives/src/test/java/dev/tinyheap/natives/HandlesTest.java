package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static dev.tinyheap.natives.Outcomes.failureOf;
import static dev.tinyheap.natives.Outcomes.here;
import static dev.tinyheap.natives.Outcomes.line;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.github.luben.zstd.Zstd;
import com.github.luben.zstd.ZstdBufferDecompressingStream;
import com.github.luben.zstd.ZstdCompressCtx;
import com.github.luben.zstd.ZstdDecompressCtx;
import com.github.luben.zstd.ZstdDictCompress;
import com.github.luben.zstd.ZstdDirectBufferCompressingStreamNoFinalizer;
import com.github.luben.zstd.ZstdInputStream;
import com.github.luben.zstd.ZstdInputStreamNoFinalizer;
import com.github.luben.zstd.ZstdOutputStream;
import dev.tinyheap.heap.Heap;
import dev.tinyheap.junit.External;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.lang.ref.WeakReference;
import java.nio.ByteBuffer;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import org.bytedeco.javacpp.BytePointer;
import org.bytedeco.javacpp.IntPointer;
import org.bytedeco.javacpp.PointerPointer;
import org.bytedeco.javacpp.PointerScope;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.junit.jupiter.params.provider.ValueSource;
import org.rocksdb.ColumnFamilyDescriptor;
import org.rocksdb.ColumnFamilyHandle;
import org.rocksdb.ConfigOptions;
import org.rocksdb.DBOptions;
import org.rocksdb.Options;
import org.rocksdb.OptionsUtil;
import org.rocksdb.ReadOptions;
import org.rocksdb.RocksDB;
import org.rocksdb.RocksDBException;
import org.rocksdb.RocksIterator;
import org.rocksdb.Slice;
import org.rocksdb.TransactionLogIterator;
import org.rocksdb.WriteBatch;
import org.rocksdb.WriteBatchWithIndex;
import org.rocksdb.WriteOptions;

@TinyHeap
class HandlesTest {
  private static final byte[] KEY = {1};

  @BeforeAll
  static void loadRocksDb() {
    RocksDB.loadLibrary();
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @TempDir Path folder;

    @Test
    void options() {
      new Options().setCreateIfMissing(here(true));
    }

    @Test
    void slice() {
      new Slice(here("key")).size();
    }

    @Test
    void iterator() throws RocksDBException {
      try (RocksDB db = RocksDB.open(folder.toString())) {
        here(db).newIterator().seekToFirst();
      }
    }

    @Test
    void iterators() throws RocksDBException {
      try (RocksDB db = RocksDB.open(folder.toString())) {
        db.newIterators(List.of(here(db.getDefaultColumnFamily())));
      }
    }

    @Test
    void inRocksDbsPackage() {
      org.rocksdb.Neighbour.forgetOne();
    }

    @Test
    void besideJavaCpp() {
      org.bytedeco.javacv.Neighbour.forgetOne();
    }

    @Test
    void besideJna() {
      com.sun.jna.client.Neighbour.forgetOne();
    }

    @Test
    void insideAResult() throws RocksDBException {
      try (RocksDB db = RocksDB.open(folder.toString())) {
        db.put(KEY, KEY);
        try (TransactionLogIterator log = db.getUpdatesSince(0)) {
          assertThat(here(log).getBatch().sequenceNumber()).isOne();
        }
      }
    }

    @Test
    void insideAFilledList() throws RocksDBException {
      RocksDB.open(folder.toString()).close();
      try (ConfigOptions config = new ConfigOptions();
          DBOptions options = new DBOptions()) {
        OptionsUtil.loadLatestOptions(config, folder.toString(), options, here(new ArrayList<>()));
      }
    }

    @Test
    void pointer() {
      new IntPointer(here(12L).longValue()).put(1);
    }

    @Test
    void context() {
      new ZstdCompressCtx().setLevel(here(1));
    }

    @Test
    void dictionary() {
      new ZstdDictCompress(new byte[100], here(1));
    }

    @Test
    void stream() throws IOException {
      new ZstdOutputStream(here(new ByteArrayOutputStream())).flush();
    }
  }

  @ParameterizedTest
  @CsvSource({
    "options,Options.<init>",
    "slice,Slice.<init>",
    "iterator,RocksDB.newIterator",
    "iterators,RocksDB.newIterators",
    "insideAResult,TransactionLogIterator.getBatch",
    "insideAFilledList,OptionsUtil.loadLatestOptions",
    "pointer,48 bytes",
    "context,ZstdCompressCtx.<init>",
    "dictionary,ZstdDictCompress.<init>",
    "stream,ZstdOutputStream.<init>"
  })
  void oneThatIsNeverClosedLeaks(String name, String fact) {
    assertThat(failureOf(Cases.class, name))
        .containsPattern("in 1 block|1 native handle leaked")
        .contains("native handle", fact, line());
  }

  @ParameterizedTest
  @ValueSource(strings = {"inRocksDbsPackage", "besideJavaCpp", "besideJna"})
  void codeInALibrarysPackagesIsNotTheLibrary(String name) {
    assertThat(failureOf(Cases.class, name)).contains("leaked", "Neighbour.forgetOne");
  }

  @Test
  void aRocksDbThatIsUsedAndClosedPasses(@TempDir Path folder) throws RocksDBException {
    try (Options options = new Options().setCreateIfMissing(true);
        RocksDB db = RocksDB.open(options, folder.toString());
        ColumnFamilyHandle family = db.createColumnFamily(new ColumnFamilyDescriptor(KEY));
        WriteBatch batch = new WriteBatch();
        WriteOptions writing = new WriteOptions()) {
      batch.put(family, KEY, KEY);
      db.write(writing, batch);
      db.releaseSnapshot(db.getSnapshot());
      db.getPerfContext().reset();
      try (RocksIterator rows = db.newIterator(family)) {
        rows.seekToFirst();
        assertThat(rows.key()).isEqualTo(KEY);
      }
      // Native code takes over the inner iterator.
      try (WriteBatchWithIndex indexed = new WriteBatchWithIndex(true);
          RocksIterator merged = indexed.newIteratorWithBase(db.newIterator())) {
        merged.seekToFirst();
      }
    }
  }

  @Test
  void manyClosedHandlesAreNotKept() throws InterruptedException {
    WeakReference<ReadOptions> first = null;
    for (int i = 0; i < 3000; i++) {
      try (ReadOptions options = new ReadOptions()) {
        first = i == 0 ? new WeakReference<>(options) : first;
      }
    }
    for (int i = 0; i < 100 && first.get() != null; i++) {
      System.gc();
      Thread.sleep(10);
    }
    assertThat(first.get()).isNull();
  }

  @Test
  void pointersThatAreClosedScopedOrHandedOverPass(Heap heap) {
    new BytePointer(8L).close();
    new BytePointer(8L).deallocate(false);
    new IntPointer(new BytePointer(8L)).close();
    new PointerPointer<BytePointer>("a", "b").close();
    try (PointerScope scope = new PointerScope()) {
      assertThat(new BytePointer("abc").capacity(100).get(2)).isEqualTo((byte) 'c');
    }

    BytePointer shared = new BytePointer(8L).retainReference().retainReference();
    shared.close();
    assertThatThrownBy(() -> assertThat(heap).hasNoLeaks()).hasMessageContaining("8 bytes");
    shared.close();
  }

  @Test
  void zstdThatIsClosedPasses() throws IOException {
    ByteArrayOutputStream packed = new ByteArrayOutputStream();
    try (ZstdOutputStream out = new ZstdOutputStream(packed)) {
      out.write(KEY);
    }
    try (InputStream in = new ZstdInputStream(new ByteArrayInputStream(packed.toByteArray()))) {
      assertThat(in.readAllBytes()).isEqualTo(KEY);
    }
    assertThat(Zstd.decompress(Zstd.compress(KEY), 1)).isEqualTo(KEY);
    new ZstdBufferDecompressingStream(ByteBuffer.wrap(packed.toByteArray())).close();
    new ZstdInputStreamNoFinalizer(InputStream.nullInputStream()).close();
    new ZstdDecompressCtx().close();
  }

  @Test
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  void onlyWhatHasAFinalizerOrACleanerMayBeLeftToIt(Heap heap) throws IOException {
    new BytePointer(8L).put((byte) 1);
    new ZstdOutputStream(new ByteArrayOutputStream()).flush();
    assertThat(heap).hasNoLeaks();

    try (var stream =
        new ZstdDirectBufferCompressingStreamNoFinalizer(ByteBuffer.allocateDirect(1 << 18), 1)) {
      assertThatThrownBy(() -> assertThat(heap).hasNoLeaks())
          .hasMessageContaining(stream.getClass().getName());
    }
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 0)
  void eachFailsAsItsLibraryDoesOrNotAtAll() {
    long before = BytePointer.totalBytes();
    assertThatThrownBy(() -> new BytePointer(1L << 20)).isInstanceOf(OutOfMemoryError.class);
    assertThat(BytePointer.totalBytes()).isLessThanOrEqualTo(before);
    assertThatThrownBy(ZstdCompressCtx::new)
        .isInstanceOf(IllegalStateException.class)
        .hasCauseInstanceOf(OutOfMemoryError.class);
    new Options().close();
  }
}
