/** Tells a library's frames from a test's, and names the ways in which a test comes to allocate. */
package dev.tinyheap.sweep.path;
