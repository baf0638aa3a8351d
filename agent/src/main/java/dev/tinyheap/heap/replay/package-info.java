/** The command line of the agent's jar. */
package dev.tinyheap.heap.replay;
