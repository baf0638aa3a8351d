/** A small, predictable, inspectable off-heap allocator. It needs neither the agent nor JUnit. */
package dev.tinyheap.heap;
