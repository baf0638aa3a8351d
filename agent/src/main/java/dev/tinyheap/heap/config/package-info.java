/** A heap's settings, and the checks of their ranges. */
package dev.tinyheap.heap.config;
