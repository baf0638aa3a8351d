/** The errors that a sweep injects besides failed allocations, and the probes that inject them. */
package dev.tinyheap.agent.probe;
