package dev.tinyheap.natives.inside;

import static dev.tinyheap.natives.inside.Child.ALL;
import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import io.netty.buffer.UnpooledByteBufAllocator;
import io.netty.handler.ssl.SslContext;
import io.netty.handler.ssl.SslContextBuilder;
import io.netty.handler.ssl.SslProvider;
import io.netty.handler.ssl.util.InsecureTrustManagerFactory;
import io.netty.util.ReferenceCountUtil;
import java.io.File;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.KeyStore;
import java.security.PrivateKey;
import java.security.cert.X509Certificate;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import javax.net.ssl.SSLEngine;
import javax.net.ssl.SSLEngineResult.HandshakeStatus;
import one.profiler.AsyncProfiler;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.function.Executable;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/**
 * What watching a library costs, beside the bare run and async-profiler's {@code nativemem}: {@code
 * mvn package -Pnatives -Dtest=InsideBenchmark -Dsurefire.failIfNoSpecifiedTests=false}.
 */
class InsideBenchmark {
  private static final int JVMS = 3;
  private static final int BATCHES = 10;
  private static final String PASSWORD = "benchmark";
  private static final String UNWATCHED = "-Dtinyheap.enabled=false";

  /** Prints the microseconds of an operation in the fastest batch. */
  private static void measure(int operations, Executable operation) throws Throwable {
    operation.execute(); // The profiler wants the library loaded.
    if (Boolean.getBoolean("profile")) {
      AsyncProfiler.getInstance().execute("start,nativemem,jfr,file=profile.jfr");
    }
    long least = Long.MAX_VALUE;
    for (int batch = 0; batch < BATCHES; batch++) {
      long start = System.nanoTime();
      for (int i = 0; i < operations; i++) {
        operation.execute();
      }
      least = Math.min(least, System.nanoTime() - start);
    }
    System.out.println("micros: " + least / 1000.0 / operations);
    if (Boolean.getBoolean("profile")) {
      AsyncProfiler.getInstance().execute("stop");
      Files.delete(Path.of("profile.jfr"));
    }
  }

  @TinyHeap
  static class PreparedInserts {
    @Test
    void run() throws Throwable {
      try (Connection connection = openTable();
          PreparedStatement insert = connection.prepareStatement("insert into t values (?, ?)")) {
        measure(
            50_000,
            () -> {
              insert.setLong(1, 7);
              insert.setString(2, "a row of some length");
              insert.executeUpdate();
            });
      }
    }
  }

  @TinyHeap
  static class ParsedInserts {
    @Test
    void run() throws Throwable {
      try (Connection connection = openTable();
          var statement = connection.createStatement()) {
        measure(
            10_000,
            () -> statement.executeUpdate("insert into t values (7, 'a row of some length')"));
      }
    }
  }

  private static Connection openTable() throws java.sql.SQLException {
    Connection connection = DriverManager.getConnection("jdbc:sqlite::memory:");
    try (var statement = connection.createStatement()) {
      statement.execute("create table t(a, b)");
    }
    connection.setAutoCommit(false);
    return connection;
  }

  @TinyHeap(leaks = Leaks.ALLOW_GC)
  static class Handshakes {
    @Test
    void run() throws Throwable {
      KeyStore keys =
          KeyStore.getInstance(new File(System.getProperty("keys")), PASSWORD.toCharArray());
      SslContext server =
          SslContextBuilder.forServer(
                  (PrivateKey) keys.getKey("key", PASSWORD.toCharArray()),
                  (X509Certificate) keys.getCertificate("key"))
              .sslProvider(SslProvider.OPENSSL_REFCNT)
              .build();
      SslContext client =
          SslContextBuilder.forClient()
              .trustManager(InsecureTrustManagerFactory.INSTANCE)
              .sslProvider(SslProvider.OPENSSL_REFCNT)
              .build();
      ByteBuffer[] wires = {ByteBuffer.allocateDirect(1 << 16), ByteBuffer.allocateDirect(1 << 16)};
      ByteBuffer plain = ByteBuffer.allocateDirect(1 << 16);
      measure(
          300,
          () ->
              shakeHands(
                  List.of(
                      client.newEngine(UnpooledByteBufAllocator.DEFAULT),
                      server.newEngine(UnpooledByteBufAllocator.DEFAULT)),
                  wires,
                  plain));
      ReferenceCountUtil.release(client);
      ReferenceCountUtil.release(server);
    }

    private static void shakeHands(List<SSLEngine> engines, ByteBuffer[] wires, ByteBuffer plain)
        throws IOException {
      for (int side = 0; side < 2; side++) {
        engines.get(side).beginHandshake();
        wires[side].clear();
      }
      for (int turn = 0;
          engines.stream()
              .anyMatch(engine -> engine.getHandshakeStatus() != HandshakeStatus.NOT_HANDSHAKING);
          turn++) {
        assertThat(turn).isLessThan(100);
        SSLEngine engine = engines.get(turn % 2);
        ByteBuffer incoming = wires[(turn + 1) % 2];
        engine.unwrap(incoming.flip(), plain.clear());
        incoming.compact();
        for (Runnable task; (task = engine.getDelegatedTask()) != null; ) {
          task.run();
        }
        engine.wrap(plain.limit(0), wires[turn % 2]);
      }
      engines.forEach(ReferenceCountUtil::release);
    }
  }

  @ParameterizedTest
  @ValueSource(classes = {PreparedInserts.class, ParsedInserts.class, Handshakes.class})
  void printsMicrosecondsForEach(Class<?> work, @TempDir Path folder) throws Exception {
    Command.run(
        folder,
        List.of(
            System.getProperty("java.home") + "/bin/keytool",
            "-genkeypair",
            "-alias",
            "key",
            "-keyalg",
            "EC",
            "-groupname",
            "secp256r1",
            "-dname",
            "CN=test",
            "-keystore",
            "keys",
            "-storepass",
            PASSWORD));
    Map<String, List<String>> variants = new LinkedHashMap<>();
    variants.put("bare", List.of(UNWATCHED));
    variants.put("parameter off", List.of());
    variants.put("parameter on", List.of(ALL));
    variants.put("async-profiler", List.of(UNWATCHED, "-Dprofile=true"));
    Map<String, Double> least = new LinkedHashMap<>();
    for (int round = 0; round < JVMS; round++) {
      for (String variant : variants.keySet()) {
        List<String> flags = new ArrayList<>(variants.get(variant));
        flags.addAll(List.of("-XX:TieredStopAtLevel=4", "-Dkeys=" + folder.resolve("keys")));
        String output = Child.run(work, flags.toArray(String[]::new)).assertVerdicts(work).output();
        least.merge(
            variant,
            Double.parseDouble(output.replaceFirst("(?s).*micros: (\\S+).*", "$1")),
            Math::min);
      }
    }
    least.forEach(
        (variant, micros) ->
            System.out.printf(
                "%s, %s: %.2f us, %.2f times bare%n",
                work.getSimpleName(), variant, micros, micros / least.get("bare")));
  }
}
