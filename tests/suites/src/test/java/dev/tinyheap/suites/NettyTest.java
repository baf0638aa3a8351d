package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import java.nio.file.Path;
import java.util.Arrays;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class NettyTest {
  @Test
  void passesBare() {
    ChildRun bare = ThirdPartySuite.NETTY.run();
    System.out.println("Netty, bare: " + bare);
    assertThat(bare.failed()).isEmpty();
    assertThat(bare.passed().size()).isGreaterThan(1900);
  }

  @Test
  void itsDirectBuffersAreExcusedByAParameterAndTheRestByABaseline(@TempDir Path folder) {
    String[] watched = {
      "tinyheap.suite=true",
      "tinyheap.leaks=ALLOW_GC",
      "tinyheap.baseline=" + folder.resolve("known.txt"),
      "tinyheap.baseline.update=true"
    };
    ThirdPartySuite.NETTY.run(watched);

    ChildRun run = ThirdPartySuite.NETTY.run(Arrays.copyOf(watched, watched.length - 1));
    System.out.println("Netty, watched: " + run);

    assertThat(run.failed()).isEmpty();
    assertThat(run.passed().size()).isGreaterThan(1900);
    assertThat(run.console())
        .containsPattern("of which [0-9]{3,} allocated anything. Findings: 0 new");
  }
}
