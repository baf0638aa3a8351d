/** What is known about a block: its kind, its stack and its owner. */
package dev.tinyheap.heap.allocation;
