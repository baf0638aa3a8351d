package dev.tinyheap.heap.stack;

/** What one frame can say about everything that it calls. */
public enum CallContext {
  /** The code runs once, for whoever comes first, and what it makes is kept for all. */
  INITIALIZER,
  /** The code runs only because a garbage collection did. */
  COLLECTOR,
  /** An exception from here would make the JDK end the process. */
  EXITS_ON_THROW,
  /** The code makes a value that its thread keeps for as long as it lives. */
  THREAD_LOCAL,
  /** The code is a library's, and makes what no caller can free. */
  KEPT_BY_LIBRARY,
  /** The code looks for the end of a C string a word at a time, which may reach past that end. */
  WORD_SCAN,
  /** No frame says this: the outer ones were not recorded. */
  CUT_SHORT;

  @SuppressWarnings("EnumOrdinal") // The bits are never stored.
  int bit() {
    return 1 << ordinal();
  }
}
