/** Knows which test a thread works for, and routes its requests to that test's heap. */
package dev.tinyheap.agent.watch;
