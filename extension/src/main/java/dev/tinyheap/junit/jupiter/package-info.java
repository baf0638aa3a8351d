/** The adapter for JUnit Jupiter. */
package dev.tinyheap.junit.jupiter;
