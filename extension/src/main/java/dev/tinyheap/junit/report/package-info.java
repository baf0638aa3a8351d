/** Findings as text, HTML and JSON. Not API: anything here may change. */
package dev.tinyheap.junit.report;
