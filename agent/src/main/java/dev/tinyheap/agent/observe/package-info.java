/**
 * Shows a sweep the calls that test code makes, which methods are running, and what can be reached.
 */
package dev.tinyheap.agent.observe;
