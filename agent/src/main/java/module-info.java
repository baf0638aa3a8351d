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
  exports dev.tinyheap.heap.allocation to
      dev.tinyheap.junit;
  exports dev.tinyheap.heap.check to
      dev.tinyheap.junit;
  exports dev.tinyheap.heap.config to
      dev.tinyheap.junit;
  exports dev.tinyheap.heap.engine to
      dev.tinyheap.junit;
  exports dev.tinyheap.heap.fault to
      dev.tinyheap.junit;
  exports dev.tinyheap.heap.stack to
      dev.tinyheap.junit;
  exports dev.tinyheap.heap.text to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent.code to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent.files to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent.observe to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent.probe to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent.watch to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent.weave to
      dev.tinyheap.junit;
  exports dev.tinyheap.agent to
      dev.tinyheap.junit,
      java.instrument;

  uses dev.tinyheap.heap.stack.FrameRules.Provider;

  provides dev.tinyheap.heap.stack.FrameRules.Provider with
      dev.tinyheap.agent.KnownFrames;
}
