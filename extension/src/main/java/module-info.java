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

  opens dev.tinyheap.junit.jupiter to
      org.junit.platform.commons;

  // The agent and the launcher's listeners call it by reflection.
  opens dev.tinyheap.junit.start;
  opens dev.tinyheap.junit.testng;

  provides org.junit.jupiter.api.extension.Extension with
      dev.tinyheap.junit.jupiter.SuiteSweepExtension,
      dev.tinyheap.junit.jupiter.HeapExtension;
}
