/** Writes findings as pages and JSON. */
package dev.tinyheap.junit.report;
