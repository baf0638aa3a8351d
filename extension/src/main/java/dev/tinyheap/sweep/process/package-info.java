/** Starts worker JVMs, talks to them, and tells how one has died. */
package dev.tinyheap.sweep.process;
