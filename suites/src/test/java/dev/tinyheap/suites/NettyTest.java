package dev.tinyheap.suites;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;

class NettyTest {
  @Test
  void passesBare() {
    SuiteRun bare = ThirdPartySuite.NETTY.run();
    System.out.println("Netty, bare: " + bare);
    assertThat(bare.failed()).isEmpty();
    assertThat(bare.passed().size()).isGreaterThan(1900);
  }
}
