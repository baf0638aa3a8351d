/** Tells who has had a block: the methods of a traced run, and the allocators that only list it. */
package dev.tinyheap.sweep.holders;
