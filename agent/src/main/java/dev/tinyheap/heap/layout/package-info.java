/** The allocator itself: regions, sections and placement. */
package dev.tinyheap.heap.layout;
