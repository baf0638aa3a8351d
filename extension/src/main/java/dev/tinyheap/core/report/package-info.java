/** Writes findings as pages and JSON. */
package dev.tinyheap.core.report;
