/** Pure functions from the facts of a few runs to what a sweep says of one allocation. */
package dev.tinyheap.sweep.verdict;
