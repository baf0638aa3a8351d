/** The allocator's workings. Not API: anything here may change. */
package dev.tinyheap.heap.internal;
