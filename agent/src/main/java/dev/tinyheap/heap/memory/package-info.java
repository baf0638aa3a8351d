/** Raw access to the system's memory. */
package dev.tinyheap.heap.memory;
