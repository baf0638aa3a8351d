package dev.tinyheap.sweep.facts;

import java.io.Serializable;
import java.util.List;

/** A stack for a message, with the words that lead to it. */
public record LabelledStack(String heading, List<StackTraceElement> frames)
    implements Serializable {}
