/** Annotations and assertions for testing code that uses off-heap memory. */
package dev.tinyheap.junit;
