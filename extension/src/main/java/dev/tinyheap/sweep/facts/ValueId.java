package dev.tinyheap.sweep.facts;

import java.io.Serializable;

/**
 * Names a value alike in all runs of a test: by the instruction that got hold of it.
 *
 * @param turn how often that instruction had run, from 1
 * @param element the index within an array that it got, or -1 for the value itself
 */
public record ValueId(String site, int turn, int element) implements Serializable {}
