package dev.tinyheap.junit.suitesweep.facts;

import dev.tinyheap.junit.suitesweep.path.Frame;
import java.io.Serializable;

/**
 * When nothing fails, a method frees a block that it is given as an argument, or stores it.
 *
 * @param block the key of that block's whole stack
 */
public record Takeover(Frame method, long block, boolean frees) implements Serializable {}
