/** Puts layout, checks, faults and traces together behind {@code Heap}. */
package dev.tinyheap.heap.engine;
