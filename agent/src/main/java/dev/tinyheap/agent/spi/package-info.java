/** What a source of memory implements, and the tools that it is given. */
package dev.tinyheap.agent.spi;
