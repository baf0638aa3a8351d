package dev.tinyheap.examples;

import static org.assertj.core.api.Assertions.assertThat;
import static org.junit.jupiter.api.Assumptions.assumeTrue;

import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import io.netty.channel.EventLoopGroup;
import io.netty.channel.epoll.Epoll;
import io.netty.channel.epoll.EpollEventLoopGroup;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** An event loop frees its own arrays when it ends, which a test seldom waits for. */
class NettyEpollTest {
  private static EventLoopGroup loops;

  static class Cases {
    @Test
    @TinyHeap(leakWaitMillis = 0)
    void plain() {
      loops = new EpollEventLoopGroup(1);
    }

    @Test
    @TinyHeap(leakWaitMillis = 0, stacks = false)
    void withoutStacks() {
      plain();
    }

    @Test
    @TinyHeap(leakWaitMillis = 0, leaks = Leaks.ALL)
    void all() {
      plain();
    }
  }

  @BeforeEach
  void needsEpoll() {
    assumeTrue(Epoll.isAvailable());
  }

  @AfterEach
  void shutDown() throws InterruptedException {
    if (loops != null) {
      loops.shutdownGracefully(0, 60, TimeUnit.SECONDS).sync();
    }
  }

  @ParameterizedTest
  @ValueSource(strings = {"plain", "withoutStacks"})
  void theyAreNoLeak(String method) {
    assertThat(Verdicts.failures(Cases.class, method)).isEmpty();
  }

  @Test
  void unlessAllMustBeFreed() {
    assertThat(Verdicts.failure(Cases.class, "all")).contains("leaked", "EpollEventArray");
  }
}
