/** The wording and the text map that all messages share. */
package dev.tinyheap.heap.text;
