/** How code is hooked, with no knowledge of which code or why. */
package dev.tinyheap.agent.weave;
