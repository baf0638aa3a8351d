package dev.tinyheap.adapter.common;

import static org.assertj.core.api.Assertions.assertThat;

import java.time.Duration;
import java.util.concurrent.FutureTask;
import org.junit.jupiter.api.Test;

class TurnsTest {
  @Test
  void aTestThatWantsToBeAloneWaitsForTheOthers() throws Exception {
    Turns turns = new Turns(Duration.ofMinutes(5));
    assertThat(turns.take("one", false)).isTrue();
    assertThat(turns.take("other", false)).isTrue();
    FutureTask<Boolean> alone = new FutureTask<>(() -> turns.take("alone", true));
    Thread thread = new Thread(alone);
    thread.start();
    turns.end("one");
    while (thread.isAlive() && thread.getState() != Thread.State.TIMED_WAITING) {
      Thread.sleep(1);
    }
    assertThat(alone).isNotDone();

    turns.end("other");

    assertThat(alone.get()).isTrue();
  }

  @Test
  void aTestThatNeverEndsHoldsUpOnlyTheNext() {
    Turns turns = new Turns(Duration.ofMillis(1));
    turns.take("stuck", true);

    assertThat(turns.take("next", true)).isFalse();
    turns.end("next");
    assertThat(turns.take("third", true)).isTrue();
  }
}
