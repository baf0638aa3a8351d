/** Runs one test under a heap, and gives its verdict. */
package dev.tinyheap.core.test;
