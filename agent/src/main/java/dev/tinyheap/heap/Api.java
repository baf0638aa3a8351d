package dev.tinyheap.heap;

/** How a block was allocated. */
public enum Api {
  /** {@link Heap#allocate} and its siblings. */
  HEAP("Heap.allocate"),
  /** {@code Unsafe.allocateMemory} or {@code Unsafe.reallocateMemory}. */
  UNSAFE("Unsafe.allocateMemory"),
  /** {@code ByteBuffer.allocateDirect}. */
  DIRECT_BUFFER("ByteBuffer.allocateDirect"),
  /** An arena from {@code Arena.ofConfined()}. */
  CONFINED_ARENA("Arena.ofConfined()"),
  /** An arena from {@code Arena.ofShared()}. */
  SHARED_ARENA("Arena.ofShared()"),
  /** An arena from {@code Arena.ofAuto()}. */
  AUTO_ARENA("Arena.ofAuto()"),
  /** {@code Arena.global()}. */
  GLOBAL_ARENA("Arena.global()"),
  /** A direct buffer from a Netty allocator. */
  NETTY("a Netty ByteBufAllocator"),
  /** A buffer from Arrow's Netty-based allocator. */
  ARROW("an Arrow BufferAllocator"),
  /** A pool that declares its allocations. */
  POOL("a declared pool"),
  /** A heap buffer from a Netty allocator. */
  NETTY_HEAP("a Netty ByteBufAllocator (Java heap)"),
  /** A buffer from Jetty's pool. */
  JETTY("a Jetty ByteBufferPool"),
  /** {@code malloc} and its siblings, called through the Linker, JNA, LWJGL or jnr-ffi. */
  MALLOC("the C allocator"),
  /** {@code FileChannel.map}. */
  MAPPED_FILE("FileChannel.map"),
  /** An {@code Inflater}, alone or inside a stream. */
  INFLATER("an Inflater"),
  /** A {@code Deflater}, alone or inside a stream. */
  DEFLATER("a Deflater"),
  /** A Java object that owns native memory until it is closed. */
  NATIVE_HANDLE("an object with a native handle"),
  /** {@code malloc}, its siblings or C++'s {@code new}, called inside a native library. */
  NATIVE_LIBRARY("a native library");

  private final String description;

  Api(String description) {
    this.description = description;
  }

  /** Returns the words that reports use for this API. */
  public String description() {
    return description;
  }
}
