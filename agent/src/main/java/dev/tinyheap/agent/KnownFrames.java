package dev.tinyheap.agent;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.source.Sources;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FrameKind;
import dev.tinyheap.heap.stack.FrameRules;
import java.util.List;

/** Tells stacks which frames are the test runner's, the collector's and each source's. */
public final class KnownFrames implements FrameRules.Provider {
  @Override
  public void describeFrames(FrameRules rules) {
    rules.kind(FrameKind.USER, "dev.tinyheap.agent.source.*$Probe*");
    rules.kind(
        FrameKind.CONDUIT,
        "java.nio.TinyHeapBridge",
        "dev.tinyheap.junit.Pools",
        "dev.tinyheap.junit.HeapAssert");
    for (String prefix : CodeRoles.RUNNERS) {
      rules.kind(FrameKind.RUNNER, prefix + "*");
    }
    for (String prefix : CodeRoles.FRAMEWORKS) {
      rules.hide(prefix + "*");
    }
    for (String collector :
        List.of(
            "java.lang.ref.Reference$ReferenceHandler",
            "java.lang.ref.Finalizer",
            "jdk.internal.ref.CleanerImpl")) {
      rules.context(CallContext.COLLECTOR, collector, "*");
    }
    rules.context(CallContext.THREAD_LOCAL, "java.lang.ThreadLocal", "setInitialValue");
    for (Source source : Sources.all()) {
      source.describeFrames(rules);
    }
  }
}
