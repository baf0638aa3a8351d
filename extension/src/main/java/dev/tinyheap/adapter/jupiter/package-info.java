/** The adapter for JUnit Jupiter. */
package dev.tinyheap.adapter.jupiter;
