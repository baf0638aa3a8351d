/** TinyHeap's JUnit annotations, assertions and reports. */
@org.jspecify.annotations.NullMarked
module dev.tinyheap.junit {
  requires transitive dev.tinyheap.agent;
  requires transitive org.junit.jupiter.api;
  requires java.management;
  requires static org.assertj.core;
  requires static org.jspecify;

  exports dev.tinyheap.junit;

  opens dev.tinyheap.junit.jupiter to
      org.junit.platform.commons;

  provides org.junit.jupiter.api.extension.Extension with
      dev.tinyheap.junit.jupiter.SuiteSweepExtension,
      dev.tinyheap.junit.jupiter.HeapExtension;
}
