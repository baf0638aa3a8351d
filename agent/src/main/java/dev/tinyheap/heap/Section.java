package dev.tinyheap.heap;

import java.util.List;
import java.util.Optional;

/** A stretch of a heap at one moment: a live block, a quarantined block, or free space. */
public interface Section {
  /** Tells whether this is a live block. */
  boolean taken();

  /** Tells whether this is a freed block that is held back from reuse. It is not taken. */
  boolean quarantined();

  /** Returns the distance of the data from the start of the heap's buffer. */
  long offset();

  /** Returns the address of the data. */
  long address();

  /** Returns the capacity in bytes, without the header. */
  long size();

  /** Returns exactly what the caller asked for, or 0 if the section is not taken. */
  long requested();

  /** Returns how a taken section was allocated. */
  Optional<Api> api();

  /** Returns the name of the thread that allocated a taken section. */
  Optional<String> thread();

  /** Returns where a taken section was allocated, innermost frame first; empty with stacks off. */
  List<StackTraceElement> stack();
}
