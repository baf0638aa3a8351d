/** TinyHeap's JUnit annotations, assertions and reports. */
@org.jspecify.annotations.NullMarked
module dev.tinyheap.junit {
  requires transitive dev.tinyheap.agent;
  requires transitive org.junit.jupiter.api;
  requires java.management;
  requires static org.assertj.core;
  requires static org.jspecify;

  exports dev.tinyheap.junit;

  opens dev.tinyheap.junit.sweep to
      org.junit.platform.commons;
  opens dev.tinyheap.junit.test to
      org.junit.platform.commons;

  provides org.junit.jupiter.api.extension.Extension with
      dev.tinyheap.junit.suitesweep.SuiteSweepExtension,
      dev.tinyheap.junit.test.HeapExtension;
}
