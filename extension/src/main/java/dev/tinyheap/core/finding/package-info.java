/** What was found in a test or a run, whose fault it is, and how a message tells it. */
package dev.tinyheap.core.finding;
