/** The adapter for JUnit 3 and 4, under any runner. */
package dev.tinyheap.adapter.junit4;
