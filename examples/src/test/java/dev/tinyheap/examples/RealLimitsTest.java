package dev.tinyheap.examples;

import static dev.tinyheap.examples.Limits.TOO_MUCH;
import static dev.tinyheap.examples.Limits.assertAlike;
import static dev.tinyheap.examples.Limits.thrownWhen;
import static dev.tinyheap.examples.Native.UNSAFE;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.catchThrowable;

import dev.tinyheap.agent.watch.WatchScope;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.ObjectInputStream;
import java.io.ObjectOutputStream;
import java.io.RandomAccessFile;
import java.lang.reflect.InvocationTargetException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.Deflater;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.eclipse.jetty.io.ArrayByteBufferPool;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.EnabledForJreRange;
import org.junit.jupiter.api.condition.EnabledOnOs;
import org.junit.jupiter.api.condition.JRE;
import org.junit.jupiter.api.condition.OS;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Each source fails under TinyHeap as it does when memory really runs out. */
class RealLimitsTest {
  private static final long IMPOSSIBLE = (1L << 60) + 1;

  private static void assertFailsAsItReallyDoes(ThrowingCallable request) {
    Throwable real = catchThrowable(request);
    assertAlike(real, thrownWhen("injected", request));
    assertAlike(real, thrownWhen("full", request));
  }

  /** The JDK's own limit on direct memory comes before TinyHeap is asked. */
  private static long unwatched(long bytes) {
    return WatchScope.current() == null ? bytes : 5000;
  }

  @Test
  void unsafe() {
    ThrowingCallable request = () -> UNSAFE.allocateMemory(IMPOSSIBLE);
    assertFailsAsItReallyDoes(request);
    assertThat(thrownWhen("injected", request))
        .hasMessageStartingWith(catchThrowable(request).getMessage());
  }

  @Test
  void directBuffers() {
    assertFailsAsItReallyDoes(() -> ByteBuffer.allocateDirect((int) unwatched(TOO_MUCH)));
  }

  @ParameterizedTest
  @ValueSource(strings = {"ofConfined", "ofShared", "ofAuto", "global"})
  @EnabledForJreRange(min = JRE.JAVA_22)
  void arenas(String factory) throws Exception {
    Class<?> type = Class.forName("java.lang.foreign.Arena");
    assertFailsAsItReallyDoes(
        () -> {
          try {
            type.getMethod("allocate", long.class)
                .invoke(type.getMethod(factory).invoke(null), unwatched(IMPOSSIBLE));
          } catch (InvocationTargetException e) {
            throw e.getCause();
          }
        });
  }

  @Test
  void jetty() {
    ArrayByteBufferPool pool = new ArrayByteBufferPool();
    assertFailsAsItReallyDoes(() -> pool.acquire(TOO_MUCH, true));
    ThrowingCallable onHeap = () -> pool.acquire(TOO_MUCH, false);
    assertAlike(catchThrowable(onHeap), thrownWhen("injected", onHeap));
  }

  @Test
  @EnabledOnOs(OS.LINUX)
  void mappingsAndZlib(@TempDir Path folder) throws Exception {
    String file = folder.resolve("sparse").toString();
    Process starved =
        new ProcessBuilder(
                "sh",
                "-c",
                "ulimit -v 1000000; MALLOC_ARENA_MAX=1 exec \"$@\"",
                "sh",
                Path.of(System.getProperty("java.home"), "bin", "java").toString(),
                "-Xint",
                "-Xmx32m",
                "-XX:+UseSerialGC",
                "-XX:CompressedClassSpaceSize=32m",
                "-cp",
                System.getProperty("java.class.path"),
                Starved.class.getName(),
                file)
            .start();
    try (ObjectInputStream real = new ObjectInputStream(starved.getInputStream())) {
      assertAlike((Throwable) real.readObject(), thrownWhen("injected", () -> Starved.map(file)));
      assertAlike(
          (Throwable) real.readObject(), thrownWhen("injected", () -> new Deflater().end()));
    } finally {
      starved.destroy();
    }
  }

  /** Runs with little address space, and prints what it is thrown. */
  static final class Starved {
    private Starved() {}

    static void map(String file) throws IOException {
      try (RandomAccessFile open = new RandomAccessFile(file, "rw")) {
        open.getChannel().map(FileChannel.MapMode.READ_WRITE, 0, TOO_MUCH);
      }
    }

    public static void main(String[] args) throws IOException {
      try (ObjectOutputStream out =
          new ObjectOutputStream(new FileOutputStream(FileDescriptor.out))) {
        try {
          map(args[0]);
        } catch (IOException e) {
          out.writeObject(e);
        }
        List<Deflater> all = new ArrayList<>(List.of(new Deflater()));
        all.get(0).end(); // Linking it later would need memory.
        try {
          while (all.size() < 10_000) {
            all.add(new Deflater());
          }
        } catch (OutOfMemoryError e) {
          for (int i = 0; i < all.size(); i++) {
            all.get(i).end();
          }
          out.writeObject(e);
        }
      }
    }
  }
}
