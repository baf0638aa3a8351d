/** Decides which test is run with which failure. It knows no thread and no process. */
package dev.tinyheap.sweep.plan;
