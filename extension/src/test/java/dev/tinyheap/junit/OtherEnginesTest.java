package dev.tinyheap.junit;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.ByteArrayOutputStream;
import java.io.PrintStream;
import org.junit.jupiter.api.Test;
import org.junit.platform.engine.EngineDiscoveryRequest;
import org.junit.platform.engine.ExecutionRequest;
import org.junit.platform.engine.TestDescriptor;
import org.junit.platform.engine.TestEngine;
import org.junit.platform.engine.UniqueId;
import org.junit.platform.engine.support.descriptor.AbstractTestDescriptor;
import org.junit.platform.engine.support.descriptor.EngineDescriptor;
import org.junit.platform.launcher.core.LauncherConfig;
import org.junit.platform.launcher.core.LauncherDiscoveryRequestBuilder;
import org.junit.platform.launcher.core.LauncherFactory;

class OtherEnginesTest {
  private static final class Other implements TestEngine {
    @Override
    public String getId() {
      return "other";
    }

    @Override
    public TestDescriptor discover(EngineDiscoveryRequest request, UniqueId id) {
      TestDescriptor engine = new EngineDescriptor(id, "Other");
      engine.addChild(
          new AbstractTestDescriptor(id.append("test", "one"), "one") {
            @Override
            public Type getType() {
              return Type.TEST;
            }
          });
      return engine;
    }

    @Override
    public void execute(ExecutionRequest request) {}
  }

  @Test
  void theirTestsAreSaidToBeUnwatched() {
    PrintStream before = System.err;
    ByteArrayOutputStream console = new ByteArrayOutputStream();
    System.setErr(new PrintStream(console, true, UTF_8));
    try {
      LauncherFactory.create(LauncherConfig.builder().addTestEngines(new Other()).build())
          .execute(
              LauncherDiscoveryRequestBuilder.request()
                  .configurationParameter("tinyheap.suite", "true")
                  .build());
    } finally {
      System.setErr(before);
    }
    assertThat(console.toString(UTF_8)).contains("1 test of Other", "NOT watched");
  }
}
