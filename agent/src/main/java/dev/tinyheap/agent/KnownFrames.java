package dev.tinyheap.agent;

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
    rules.kind(
        FrameKind.RUNNER,
        "org.junit.platform.*",
        "org.junit.jupiter.engine.*",
        "org.junit.runner.*",
        "org.junit.runners.*",
        "org.junit.internal.runners.*",
        "junit.framework.TestResult*",
        "org.testng.internal.*",
        "com.carrotsearch.randomizedtesting.RandomizedRunner*",
        "com.carrotsearch.randomizedtesting.ThreadLeakControl*",
        "dev.tinyheap.junit.jupiter.*",
        "dev.tinyheap.junit.runner.*",
        "dev.tinyheap.junit.junit4.*",
        "dev.tinyheap.junit.testng.*",
        "dev.tinyheap.junit.test.*",
        "dev.tinyheap.junit.sweep.*",
        "dev.tinyheap.junit.suitesweep.*");
    rules.hide("org.junit.*", "junit.framework.*", "org.testng.*", "org.assertj.*");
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
