package dev.tinyheap.sweep.path;

import java.util.List;

/**
 * An allocation's stack, less the JDK, split into the library's part and the test's. Frames are
 * listed innermost first.
 *
 * @param entry the index in {@code library} of the method that test code has called, or -1
 * @param key names the library's part
 * @param wholeKey names all of it
 * @param callerKey names the test's outermost frames; 0 on a thread that the library runs
 */
public record SplitStack(
    List<Frame> all, List<Frame> library, int entry, long key, long wholeKey, long callerKey) {}
