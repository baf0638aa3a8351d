/** How the test JVMs of one build join their results. */
package dev.tinyheap.core.forks;
