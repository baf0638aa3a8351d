/** Routes the JVM's off-heap allocations to a test's heap. Not API: anything here may change. */
package dev.tinyheap.agent;
