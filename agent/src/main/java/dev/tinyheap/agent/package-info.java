/** Installs the hooks, and is where the extension enters the agent. Not API. */
package dev.tinyheap.agent;
