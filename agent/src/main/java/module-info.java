/** The TinyHeap allocator and agent. */
@org.jspecify.annotations.NullMarked
@SuppressWarnings("module") // The extension is built after this module.
module dev.tinyheap.agent {
  requires java.instrument;
  requires jdk.unsupported;

  // The jar holds relocated copies of these two.
  requires static net.bytebuddy;
  requires static net.bytebuddy.agent;
  requires static org.jspecify;

  exports dev.tinyheap.heap;
  exports dev.tinyheap.heap.internal to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent to
      dev.tinyheap.junit,
      java.instrument;
}
