package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.collectGarbageUntil;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.lang.ref.WeakReference;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.ByteBuffer;
import java.nio.channels.Pipe;
import java.util.concurrent.Callable;
import java.util.zip.Deflater;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** A stack that TinyHeap keeps must not keep the classes on it. */
class ClassLoadersTest {
  public static class Compresses implements Callable<Object> {
    @Override
    public Object call() {
      new Deflater().end();
      return this;
    }
  }

  public static class CompressesOftenAndDeep implements Callable<Object> {
    @Override
    public Object call() {
      for (int i = 0; i < 300; i++) {
        below(40);
      }
      return this;
    }

    private static void below(int frames) {
      if (frames == 0) {
        new Deflater().end();
      } else {
        below(frames - 1);
      }
    }
  }

  /** The JDK takes a temporary buffer for this. */
  public static class Writes implements Callable<Object> {
    @Override
    public Object call() throws IOException {
      Pipe pipe = Pipe.open();
      try (Pipe.SinkChannel sink = pipe.sink();
          Pipe.SourceChannel unused = pipe.source()) {
        sink.configureBlocking(false);
        return sink.write(ByteBuffer.allocate(3 << 20));
      }
    }
  }

  public static class Forgets implements Callable<Object> {
    @Override
    public Object call() {
      return ByteBuffer.allocateDirect(24);
    }
  }

  private static WeakReference<ClassLoader> runAsPlugIn(Class<?> type) throws Exception {
    URL classes = type.getProtectionDomain().getCodeSource().getLocation();
    try (URLClassLoader loader = new URLClassLoader(new URL[] {classes}, null)) {
      assertThat(
              ((Callable<?>) loader.loadClass(type.getName()).getConstructor().newInstance())
                  .call())
          .isNotNull();
      return new WeakReference<>(loader);
    }
  }

  @ParameterizedTest
  @ValueSource(classes = {Compresses.class, CompressesOftenAndDeep.class, Writes.class})
  @TinyHeap
  void aClosedLoaderIsCollected(Class<?> plugIn) throws Exception {
    WeakReference<ClassLoader> loader = runAsPlugIn(plugIn);
    collectGarbageUntil(() -> loader.get() == null);
  }

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void leaks() throws Exception {
      aClosedLoaderGoes(runAsPlugIn(Forgets.class));
    }

    private static void aClosedLoaderGoes(WeakReference<ClassLoader> loader)
        throws InterruptedException {
      collectGarbageUntil(() -> loader.get() == null);
    }
  }

  @Test
  void aLeakStillNamesCodeThatIsGone() {
    assertThat(Run.one(Cases.class, "leaks").message())
        .contains("24 bytes", "Forgets.call(ClassLoadersTest.java:");
  }
}
