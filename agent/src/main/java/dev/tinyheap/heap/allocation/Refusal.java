package dev.tinyheap.heap.allocation;

import java.util.List;

/** The heap as it was when a request for this many bytes did not fit. */
public record Refusal(long bytes, long totalBytes, List<Snapshot> sections) {}
