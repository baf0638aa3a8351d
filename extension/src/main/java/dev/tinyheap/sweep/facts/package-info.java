/** What a worker is asked to run, and the plain facts that it writes down. Nothing here judges. */
package dev.tinyheap.sweep.facts;
