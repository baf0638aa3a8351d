package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;

/**
 * When nothing fails, a method frees a block that it is given as an argument, or stores it.
 *
 * @param block the key of that block's whole stack
 */
public record OwnershipTransfer(Frame method, long block, boolean frees) implements Serializable {}
