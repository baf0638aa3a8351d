/** The extensions behind the annotations. Not API: anything here may change. */
package dev.tinyheap.junit.internal;
