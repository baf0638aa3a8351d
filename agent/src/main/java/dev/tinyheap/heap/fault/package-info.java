/** Schedules of injected failures. */
package dev.tinyheap.heap.fault;
