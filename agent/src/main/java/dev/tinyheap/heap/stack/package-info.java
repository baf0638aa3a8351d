/** Captures and matches call stacks. It is told which frames are whose. */
package dev.tinyheap.heap.stack;
