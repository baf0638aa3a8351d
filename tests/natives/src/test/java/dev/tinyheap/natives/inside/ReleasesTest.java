package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Child.ALL;
import static org.assertj.core.api.Assertions.assertThat;

import com.github.luben.zstd.ZstdDictDecompress;
import com.github.luben.zstd.ZstdInputStream;
import dev.tinyheap.junit.TinyHeap;
import io.netty.internal.tcnative.Library;
import io.netty.internal.tcnative.SSL;
import io.netty.internal.tcnative.SSLContext;
import io.netty.util.internal.NativeLibraryLoader;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.SQLException;
import java.util.List;
import java.util.stream.Stream;
import net.jpountz.lz4.LZ4BlockOutputStream;
import org.junit.jupiter.api.DynamicTest;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestFactory;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;
import org.rocksdb.Options;
import org.rocksdb.RocksDB;

/** Released bindings: everyday use passes, and a reported bug is found until it is fixed. */
class ReleasesTest {
  @TinyHeap
  static class Everyday {
    private static void query(Connection connection) throws SQLException {
      try (var statement = connection.createStatement()) {
        statement.execute("create table t(a)");
        statement.execute("insert into t values (7)");
        try (var rows = statement.executeQuery("select a from t")) {
          assertThat(rows.getInt(1)).isEqualTo(7);
        }
      }
    }

    @Test
    void sqlite() throws SQLException {
      try (Connection connection = DriverManager.getConnection("jdbc:sqlite::memory:")) {
        query(connection);
      }
    }

    @Test
    @Fails("blocks.\\s+[^\n]*1 lost object.*org.sqlite.core.NativeDB")
    void sqliteStaysOpen() throws SQLException {
      query(DriverManager.getConnection("jdbc:sqlite::memory:"));
    }

    /** The first connection, which is still there, must not hide this one. */
    @Test
    @Fails("leaked in \\d+ blocks.*NativeDB")
    void sqliteStaysOpenAgain() throws SQLException {
      query(DriverManager.getConnection("jdbc:sqlite::memory:"));
    }

    /**
     * It keeps thousands of blocks in statics and thread pools, and loses one object at each open.
     */
    @Test
    void rocksDb(@TempDir Path folder) throws Exception {
      for (int i = 0; i < 2; i++) {
        try (Options options = new Options().setCreateIfMissing(true);
            RocksDB db = RocksDB.open(options, folder.resolve("db" + i).toString())) {
          // Its cache keeps what this allocates in a table that it has mapped.
          db.createColumnFamily(new org.rocksdb.ColumnFamilyDescriptor(new byte[] {'a'})).close();
          db.put(new byte[] {1}, new byte[100_000]);
          assertThat(db.get(new byte[] {1})).hasSize(100_000);
        }
      }
    }

    @Test
    @Fails("TinyHeap: 1 native handle leaked.")
    void rocksDbHandleIsOneLeak() {
      assertThat(new Options().createIfMissing()).isFalse();
    }

    /** Only a finalizer can free its hash. */
    @Test
    void lz4() throws IOException {
      try (OutputStream out = new LZ4BlockOutputStream(new ByteArrayOutputStream())) {
        out.write(new byte[1000]);
      }
    }
  }

  @TestFactory
  Stream<DynamicTest> everyday() throws Exception {
    return Child.run(Everyday.class, ALL).verdicts(Everyday.class);
  }

  static class Swept {
    @Test
    void sqlite() throws SQLException {
      new Everyday().sqlite();
    }
  }

  /** SQLite is known to handle every failed allocation. */
  @Test
  void aSweepOfSqliteFindsNothing() throws Exception {
    assertThat(
            Child.run(Swept.class, ALL, "-Dtinyheap.sweep=true")
                .assertVerdicts(Swept.class)
                .output())
        .containsPattern("in \\d{3} runs.* 0 faulty, 0 suspect, .* 0 not tried");
  }

  /** zstd-jni, issue 310: close skips the free of a dictionary that is held by reference. */
  static class ZstdDictionary {
    static final ByteBuffer WORDS = ByteBuffer.allocateDirect(64);

    @Test
    @TinyHeap
    void bug() {
      new ZstdDictDecompress(WORDS, true).close();
    }
  }

  /** zstd-jni, issue 23. */
  static class ZstdDoubleClose {
    @Test
    @TinyHeap
    void bug() throws IOException {
      InputStream in = new ZstdInputStream(InputStream.nullInputStream());
      in.close();
      in.close();
    }
  }

  /** netty-tcnative, issue 788: the C code loses one block for each context. */
  static class TcnativeContext {
    @Test
    @TinyHeap
    void bug() throws Exception {
      NativeLibraryLoader.load("netty_tcnative_linux_x86_64", SSL.class.getClassLoader());
      Library.initialize("provided", null);
      for (int i = 0; i < 100; i++) {
        SSLContext.free(SSLContext.make(SSL.SSL_PROTOCOL_ALL, SSL.SSL_MODE_CLIENT));
      }
    }
  }

  @ParameterizedTest
  @CsvSource({
    "ZstdDictionary,1.5.6-2,1.5.6-3,ZSTD_createDDict.*com.github.luben.zstd.ZstdDictDecompress",
    "ZstdDoubleClose,1.1.0,1.1.1,double free.*ZSTD_freeDStream.*ZstdInputStream.close",
    "TcnativeContext,2.0.60,2.0.61,leaked in 100 blocks.*netty_internal_tcnative_SSLContext_make"
  })
  void isFoundUntilItIsFixed(String name, String faulty, String fixed, String facts)
      throws Exception {
    assertThat(failureOn(faulty, name)).matches("(?s).*" + facts + ".*");
    assertThat(failureOn(fixed, name)).isEmpty();
  }

  private static String failureOn(String version, String name) throws Exception {
    try (Stream<Path> jars = Files.list(Path.of("target", "releases").toAbsolutePath())) {
      List<Path> release =
          jars.filter(jar -> jar.getFileName().toString().contains(version)).toList();
      assertThat(release).isNotEmpty();
      return Child.run(release, ReleasesTest.class.getName() + "$" + name, ALL)
          .failures()
          .get("bug");
    }
  }
}
