/** Records, reads and replays traces. */
package dev.tinyheap.heap.trace;
