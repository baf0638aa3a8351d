/** The sources of memory, one file each: hooks, self-test, frames and rules. */
package dev.tinyheap.agent.source;
