package dev.tinyheap.junit.suitesweep.facts;

import java.io.Serializable;
import java.util.List;

/** A stack for a message, with the words that lead to it. */
public record Stack(String heading, List<StackTraceElement> frames) implements Serializable {}
