/**
 * Shows a sweep what a test's code holds, which library methods are running, and what can be
 * reached.
 */
package dev.tinyheap.agent.observe;
