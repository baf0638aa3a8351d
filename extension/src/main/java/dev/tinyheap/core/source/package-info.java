/** A project's sources and class files: where they are, and what has changed in them. */
package dev.tinyheap.core.source;
