/** JMH benchmarks of TinyHeap and its peers. */
@org.jspecify.annotations.NullMarked
package dev.tinyheap.benchmarks;
