package dev.tinyheap.junit.suitesweep;

import dev.tinyheap.junit.suite.Parameters;
import dev.tinyheap.junit.test.TestObserver;
import java.util.Optional;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Gives an execution its part in {@code tinyheap.sweep}: the ordinary run, or one of the reruns.
 */
public final class SuiteSweepExtension implements ExecutionCondition {
  private static final ConditionEvaluationResult ENABLED = ConditionEvaluationResult.enabled(null);

  @Override
  public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
    Parameters parameters = Parameters.of(context);
    if (!parameters.sweeps() || !parameters.enabled()) {
      return ENABLED;
    }
    Optional<String> rerun = parameters.text(Parameters.SWEEP_RUN);
    if (rerun.isPresent()) {
      TestObserver.register(context, () -> Reruns.withNumber(rerun.get()));
      return ENABLED;
    }
    Optional<RunId> replay = parameters.text(Parameters.SWEEP_REPLAY).map(RunId::parse);
    TestObserver.register(context, () -> new OrdinaryRun(context, replay.orElse(null)));
    return replay.isEmpty() || replay.get().isAtOrBelow(context.getUniqueId())
        ? ENABLED
        : ConditionEvaluationResult.disabled(Parameters.SWEEP_REPLAY + " names another test");
  }
}
