/** TinyHeap's JUnit annotations, assertions and reports. */
@org.jspecify.annotations.NullMarked
module dev.tinyheap.junit {
  requires transitive dev.tinyheap.agent;
  requires transitive org.junit.jupiter.api;
  requires java.instrument;
  requires java.management;
  requires static junit;
  requires static org.testng;
  requires static org.assertj.core;
  requires static org.jspecify;

  exports dev.tinyheap.junit;

  opens dev.tinyheap.adapter.jupiter to
      org.junit.platform.commons;

  // The agent and the launcher's listeners call it by reflection.
  opens dev.tinyheap.adapter;
  opens dev.tinyheap.adapter.testng;

  provides org.junit.jupiter.api.extension.Extension with
      dev.tinyheap.adapter.jupiter.SuiteSweepExtension,
      dev.tinyheap.adapter.jupiter.HeapExtension;
}
