package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.canAllocate;
import static dev.tinyheap.junit.Native.collectGarbageUntil;
import static dev.tinyheap.junit.Native.mark;
import static dev.tinyheap.junit.Native.markedLine;
import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.heap.Heap;
import java.awt.image.BufferedImage;
import java.io.ByteArrayInputStream;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.URL;
import java.net.URLClassLoader;
import java.nio.file.FileSystem;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import java.util.Map;
import java.util.jar.JarInputStream;
import java.util.jar.JarOutputStream;
import java.util.jar.Manifest;
import java.util.zip.Deflater;
import java.util.zip.DeflaterOutputStream;
import java.util.zip.GZIPInputStream;
import java.util.zip.GZIPOutputStream;
import java.util.zip.Inflater;
import java.util.zip.InflaterOutputStream;
import java.util.zip.ZipException;
import java.util.zip.ZipFile;
import java.util.zip.ZipInputStream;
import java.util.zip.ZipOutputStream;
import javax.imageio.ImageIO;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ZlibTest {
  private static byte[] gzipped() throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (OutputStream out = new GZIPOutputStream(bytes)) {
      out.write(new byte[100]);
    }
    return bytes.toByteArray();
  }

  @TinyHeap(leakWaitMillis = 0)
  static class Cases {
    @Test
    void inflater() {
      new Inflater(mark(0) == 0).reset();
    }

    @Test
    void deflater() {
      new Deflater((int) mark(1)).reset();
    }

    @Test
    void gzipIn() throws IOException {
      new GZIPInputStream(new ByteArrayInputStream(gzipped()), (int) mark(8)).read();
    }

    @Test
    void gzipOut() throws IOException {
      new GZIPOutputStream(new ByteArrayOutputStream(), (int) mark(8)).finish();
    }

    @Test
    void zipIn() throws IOException {
      new ZipInputStream(bytes(mark(0))).getNextEntry();
    }

    @Test
    void jarIn() throws IOException {
      new JarInputStream(bytes(mark(0))).getNextEntry();
    }

    @Test
    void zipOut() throws IOException {
      new ZipOutputStream(new ByteArrayOutputStream((int) mark(0))).finish();
    }

    @Test
    void jarOut() throws IOException {
      new JarOutputStream(new ByteArrayOutputStream((int) mark(0)), new Manifest()).finish();
    }

    @Test
    void lentToAStream() throws IOException {
      new DeflaterOutputStream(new ByteArrayOutputStream(), new Deflater((int) mark(1))).close();
    }

    @Test
    @TinyHeap(leaks = Leaks.ALL, leakWaitMillis = 0)
    void droppedWhereAllMustBeFreed() {
      assertThatThrownBy(() -> new ZipInputStream(bytes(mark(0)), null))
          .isInstanceOf(NullPointerException.class);
    }

    @Test
    void collected() throws InterruptedException {
      new Inflater().reset();
      collectGarbageUntil(() -> WatchScope.current().leaks().get(0).collected());
    }

    private static InputStream bytes(long count) {
      return new ByteArrayInputStream(new byte[(int) count]);
    }
  }

  @ParameterizedTest
  @CsvSource({
    "inflater,Inflater",
    "deflater,Deflater",
    "gzipIn,Inflater",
    "gzipOut,Deflater",
    "zipIn,Inflater",
    "jarIn,Inflater",
    "zipOut,Deflater",
    "jarOut,Deflater",
    "lentToAStream,Deflater",
    "droppedWhereAllMustBeFreed,Inflater"
  })
  void oneThatIsNeverEndedLeaks(String name, String kind) {
    assertThat(Run.one(Cases.class, name).message()).contains(kind, markedLine());
  }

  @Test
  void soDoesOneThatOnlyTheCollectorEnds() {
    assertThat(Run.one(Cases.class, "collected").message())
        .contains("Inflater", "garbage collector");
  }

  @Test
  @TinyHeap(leaks = Leaks.ALLOW_GC)
  void itMayBeLeftToTheCollector(Heap heap) {
    new Inflater().reset();
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap(external = External.OFF)
  void itIsUnseenWhenOff(Heap heap) {
    new Inflater().reset();
    assertThat(heap).hasNoLeaks();
  }

  @Test
  @TinyHeap(size = 48, failAfter = 0)
  void itIsCheckedButNeitherCountedNorFailed(Heap heap) {
    Deflater deflater = new Deflater();
    assertThatThrownBy(() -> assertThat(heap).hasNoLeaks()).hasMessageContaining("Deflater");
    assertThat(heap.summary().allocations()).isZero();
    deflater.end();
    deflater.end();
    assertThat(canAllocate(8)).isFalse();
  }

  @Test
  @TinyHeap(external = External.FAIL, failAfter = 1)
  void itFailsWithAnOutOfMemoryError() {
    new Inflater().end();
    assertThatThrownBy(ZlibTest::gzipped).isInstanceOf(OutOfMemoryError.class);
  }

  @Test
  @TinyHeap
  void whatAFailingConstructorDropsIsNotTheCallersFault() throws IOException {
    OutputStream closed = OutputStream.nullOutputStream();
    closed.close();
    InputStream broken = InputStream.nullInputStream();
    broken.close();
    assertThatThrownBy(() -> new GZIPInputStream(new ByteArrayInputStream(new byte[20])))
        .isInstanceOf(ZipException.class);
    assertThatThrownBy(() -> new GZIPOutputStream(closed)).isInstanceOf(IOException.class);
    assertThatThrownBy(() -> new JarInputStream(broken)).isInstanceOf(IOException.class);
  }

  private static OutputStream diskWithRoomFor(int bytes) {
    return new OutputStream() {
      private int room = bytes;

      @Override
      public void write(int value) throws IOException {
        if (room-- <= 0) {
          throw new IOException("full");
        }
      }
    };
  }

  @Test
  @TinyHeap
  void norIsWhatAFailingCloseOrAnOuterConstructorDrops() throws IOException {
    Manifest manifest = new Manifest();
    manifest.getMainAttributes().putValue("Manifest-Version", "1.0");
    assertThatThrownBy(() -> new JarOutputStream(diskWithRoomFor(12), manifest)).hasMessage("full");
    assertThatThrownBy(() -> new ZipInputStream(InputStream.nullInputStream(), null))
        .isInstanceOf(NullPointerException.class);
    for (OutputStream stream :
        List.of(
            new GZIPOutputStream(diskWithRoomFor(10)),
            new ZipOutputStream(diskWithRoomFor(0)),
            new DeflaterOutputStream(diskWithRoomFor(0)))) {
      assertThatThrownBy(stream::close).hasMessage("full");
    }
    OutputStream inflating = new InflaterOutputStream(OutputStream.nullOutputStream());
    assertThatThrownBy(() -> inflating.write(new byte[] {1, 2, 3, 4}))
        .isInstanceOf(ZipException.class);
    assertThatThrownBy(inflating::close).isInstanceOf(ZipException.class);
  }

  @Test
  @TinyHeap(leaks = Leaks.ALL)
  void everydayUsePasses(@TempDir Path folder) throws Exception {
    try (InputStream in = new GZIPInputStream(new ByteArrayInputStream(gzipped()))) {
      assertThat(in.readAllBytes()).hasSize(100);
    }

    Path zip = folder.resolve("a.zip");
    try (FileSystem files = FileSystems.newFileSystem(zip, Map.of("create", "true"))) {
      assertThat(Files.readString(Files.writeString(files.getPath("a"), "text"))).isEqualTo("text");
    }
    try (ZipFile file = new ZipFile(zip.toFile())) {
      assertThat(file.getInputStream(file.getEntry("a")).read()).isEqualTo('t');
    }

    ByteArrayOutputStream png = new ByteArrayOutputStream();
    ImageIO.write(new BufferedImage(3, 3, BufferedImage.TYPE_INT_RGB), "png", png);
    assertThat(ImageIO.read(new ByteArrayInputStream(png.toByteArray())).getWidth()).isEqualTo(3);

    URL jar = Test.class.getProtectionDomain().getCodeSource().getLocation();
    try (URLClassLoader loader = new URLClassLoader(new URL[] {jar}, null)) {
      assertThat(loader.loadClass(Test.class.getName())).isNotEqualTo(Test.class);
    }
  }
}
