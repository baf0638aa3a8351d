/** Finds and explains memory errors: guards, shadow memory and diagnosis. */
package dev.tinyheap.heap.check;
