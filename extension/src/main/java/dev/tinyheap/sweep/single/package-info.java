/** Runs one test again for each of its allocations, with that one failing. */
package dev.tinyheap.sweep.single;
