/** A service for JUnit's launcher. Not API. */
@org.jspecify.annotations.NullMarked
package dev.tinyheap.launcher;
