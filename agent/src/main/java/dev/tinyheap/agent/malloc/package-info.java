/** What the ways of calling the C allocator share: its blocks, their checks and their failure. */
package dev.tinyheap.agent.malloc;
