/** Sweeps the tests that a suite already has, and tells the library's faults from the tests'. */
package dev.tinyheap.junit.suitesweep;
