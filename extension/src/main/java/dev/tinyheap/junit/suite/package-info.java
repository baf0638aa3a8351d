/** The whole run: its parameters, its baseline, and what all its tests and forks have found. */
package dev.tinyheap.junit.suite;
