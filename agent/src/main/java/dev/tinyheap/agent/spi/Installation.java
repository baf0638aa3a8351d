package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;

/** What the agent hands to a source. */
public record Installation(Internals internals, Transformer transformer) {}
