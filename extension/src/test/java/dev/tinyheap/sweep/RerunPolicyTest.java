package dev.tinyheap.sweep;

import static dev.tinyheap.sweep.RerunPolicy.Action.ACCEPT;
import static dev.tinyheap.sweep.RerunPolicy.Action.REPEAT;
import static dev.tinyheap.sweep.RerunPolicy.Action.REPEAT_IN_NEW_JVM;
import static dev.tinyheap.sweep.RerunPolicy.Event.DIED;
import static dev.tinyheap.sweep.RerunPolicy.Event.FAILED_BEFORE_TARGET;
import static dev.tinyheap.sweep.RerunPolicy.Event.PASSED_WITHOUT_TARGET;
import static dev.tinyheap.sweep.RerunPolicy.Event.REACHED_TARGET;
import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;

class RerunPolicyTest {
  private final RerunPolicy policy = new RerunPolicy();

  private RerunPolicy.Action inUsedJvm(RerunPolicy.Event event) {
    return policy.after(event, true);
  }

  private RerunPolicy.Action inNewJvm(RerunPolicy.Event event) {
    return policy.after(event, false);
  }

  @ParameterizedTest
  @EnumSource
  void whateverHappensInANewJvmCounts(RerunPolicy.Event event) {
    assertThat(inNewJvm(event)).isEqualTo(ACCEPT);
  }

  @Test
  void aDeathInAUsedJvmMustShowAgain() {
    assertThat(inUsedJvm(DIED)).isEqualTo(REPEAT_IN_NEW_JVM);
    assertThat(inNewJvm(DIED)).isEqualTo(ACCEPT);
    assertThat(policy.needsNewJvm()).isFalse();
  }

  @Test
  void aMissIsRepeatedInTheSameJvmAndThenInANewOneUntilThatHasTwiceBeenInVain() {
    for (int i = 0; i < 2; i++) {
      assertThat(inUsedJvm(PASSED_WITHOUT_TARGET)).isEqualTo(REPEAT);
      assertThat(inUsedJvm(PASSED_WITHOUT_TARGET)).isEqualTo(REPEAT_IN_NEW_JVM);
      inNewJvm(PASSED_WITHOUT_TARGET);
    }

    assertThat(inUsedJvm(PASSED_WITHOUT_TARGET)).isEqualTo(REPEAT);
    assertThat(inUsedJvm(PASSED_WITHOUT_TARGET)).isEqualTo(ACCEPT);
  }

  @Test
  void aMissedProbeIsWorthNoNewJvm() {
    assertThat(inUsedJvm(RerunPolicy.Event.PASSED_WITHOUT_PROBE)).isEqualTo(REPEAT);
    assertThat(inUsedJvm(RerunPolicy.Event.PASSED_WITHOUT_PROBE)).isEqualTo(ACCEPT);
  }

  private void worksOnlyInANewJvm() {
    assertThat(inUsedJvm(FAILED_BEFORE_TARGET)).isEqualTo(REPEAT_IN_NEW_JVM);
    inNewJvm(REACHED_TARGET);
  }

  @Test
  void aTestThatTwiceInARowWorkedOnlyInANewJvmGetsOneForEachRun() {
    worksOnlyInANewJvm();
    assertThat(inUsedJvm(REACHED_TARGET)).isEqualTo(ACCEPT);
    worksOnlyInANewJvm();
    assertThat(policy.needsNewJvm()).isFalse();

    worksOnlyInANewJvm();
    assertThat(policy.needsNewJvm()).isTrue();
  }

  @Test
  void suchATestIsGivenUpAfterThreeMissesInARow() {
    policy.cannotRunTwice();
    inNewJvm(PASSED_WITHOUT_TARGET);
    inNewJvm(REACHED_TARGET);
    inNewJvm(PASSED_WITHOUT_TARGET);
    inNewJvm(FAILED_BEFORE_TARGET);
    assertThat(policy.hasGivenUp()).isFalse();

    inNewJvm(PASSED_WITHOUT_TARGET);
    assertThat(policy.hasGivenUp()).isTrue();
  }
}
