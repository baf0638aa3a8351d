package dev.tinyheap.agent.natives;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.malloc.Foreign;
import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.heap.check.AddressIndex;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.Method;
import java.nio.charset.Charset;
import org.jspecify.annotations.Nullable;

/**
 * The C code that stands between native libraries and the C allocator. It is loaded once a test's
 * JVM has a native library of its own, or is asked to watch some.
 */
final class Interposer {
  /** What C counts, in its order. */
  enum Omission {
    ON_NATIVE_THREAD,
    UNKNOWN_THREAD,
    NOT_FAILED
  }

  private static final Charset FILE_NAMES =
      Charset.forName(System.getProperty("sun.jnu.encoding", "UTF-8"));

  /** Null until the agent is installed. */
  static volatile @Nullable Internals internals;

  private static volatile @Nullable NativeFeed feed;
  private static @Nullable String problem;

  private Interposer() {}

  /** Returns null unless the code has been loaded. */
  static @Nullable NativeFeed feed() {
    return feed;
  }

  /** Returns why the code cannot be loaded, or null once it is. */
  static synchronized @Nullable String load() {
    Internals jdk = internals;
    if (feed == null && problem == null && jdk != null) {
      problem = "it is being loaded"; // Our own load comes back here.
      try {
        problem = extractAndStart(jdk);
      } catch (IOException | ReflectiveOperationException | RuntimeException | LinkageError e) {
        problem = "TinyHeap's native code could not be loaded from java.io.tmpdir (" + e + ")";
      }
    }
    return problem;
  }

  private static @Nullable String extractAndStart(Internals internals)
      throws IOException, ReflectiveOperationException {
    String system = System.getProperty("os.name");
    String processor = System.getProperty("os.arch").replace("amd64", "x86_64");
    if (!system.equals("Linux") || !processor.matches("x86_64|aarch64")) {
      return "that needs Linux on x86-64 or aarch64, and this is " + system + " on " + processor;
    }
    try (InputStream code =
        Interposer.class.getResourceAsStream("libtinyheap-" + processor + ".so")) {
      if (code == null) {
        return "this TinyHeap was built without its native code for "
            + processor
            + ". Build it again on such a system, with glibc and with a C compiler as cc or in CC";
      }
      loadCopy(code, internals);
    }
    long news = start(encode(new File(System.getProperty("java.home")).getCanonicalPath() + "/"));
    Foreign.treatAlike(freeingFunctions());
    NativeFeed started = new NativeFeed(news, internals);
    AddressIndex.listen(started);
    ExternalMemory.connect(started);
    feed = started;
    return null;
  }

  /** {@code System.load} would make a newer JDK warn of our native access, or refuse it. */
  private static void loadCopy(InputStream code, Internals internals)
      throws IOException, ReflectiveOperationException {
    Method load = ClassLoader.class.getDeclaredMethod("loadLibrary", Class.class, File.class);
    MethodHandle handle = internals.unreflect(load);
    File copy = File.createTempFile("libtinyheap", ".so");
    try {
      try (OutputStream out = new FileOutputStream(copy)) {
        code.transferTo(out);
      }
      handle.invoke(Interposer.class, copy);
    } catch (Throwable e) {
      throw Rethrow.unchecked(e);
    } finally {
      copy.delete();
    }
  }

  static byte[] encode(String text) {
    return text.getBytes(FILE_NAMES);
  }

  static String decode(byte[] bytes) {
    return new String(bytes, FILE_NAMES);
  }

  /** Is called from a hook, on the allocating thread, while failures may be wanted. */
  static boolean refuses(long bytes, long nativeStack, long javaStack) {
    return requireNonNull(feed).refuses(bytes, nativeStack, javaStack);
  }

  /**
   * Hooks the frees of all libraries but the JDK's. Returns the address of a flag for new events.
   */
  private static native long start(byte[] jdkFolder);

  /** Returns the addresses of {@code free}, its hook, {@code realloc} and its hook. */
  private static native long[] freeingFunctions();

  /**
   * Prepares for {@link #watch}, given prefixes of class signatures. Returns what is in the way.
   */
  static native @Nullable String connect(byte[] runners);

  static native boolean watch(byte[] pattern);

  static native void writeLastStackTo(byte[] path);

  static native boolean addRegion(long start, long end);

  static native void removeRegion(long start);

  static native void setMode(boolean testsAreRunning, boolean javaDecidesFailures);

  static native void introduceThread();

  static native Thread threadOf(long reference);

  static native void forgetThread(long reference);

  /** Returns the next few, as {@link Events} reads them. */
  static native long[] takeEvents();

  static native void clearNews();

  static native long takeOmissions(int kind);

  static native long now();

  static native void verify(long since);

  /**
   * Fills in the fates, as {@link NativeBlocks} lays them out. Returns false for lack of memory.
   */
  static native boolean findLost(long[] fates, long[] held);

  static native void abandonBlocks(long[] serials);

  /** Patches any library that is new. It may wait for another thread to finish loading one. */
  static native void refresh();

  /** Returns a number that changes with the list of libraries. */
  static native int version();

  /** Returns what {@link LoadedLibrary} is made from; for 0, of the newest. */
  static native @Nullable Object @Nullable [] library(long record);

  static native long[] wordsOf(long stack);

  /** Returns where the function begins, or 0. */
  static native long functionAround(long returnAddress);

  /** Returns the class, name, descriptor, file and line; or null if the class is gone. */
  static native @Nullable Object @Nullable [] javaFrame(long method, long position);

  /** Works even where {@code System.gc} has been turned off. */
  static native void collect();

  static native Object[] instancesOf(Class<?> type);
}
