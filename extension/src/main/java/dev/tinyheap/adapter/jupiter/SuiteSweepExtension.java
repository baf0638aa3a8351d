package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.core.config.Parameters;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.forks.LauncherSession;
import dev.tinyheap.core.test.SuiteRun;
import dev.tinyheap.core.test.TestObserver;
import dev.tinyheap.sweep.OrdinaryRun;
import java.util.Map;
import java.util.Optional;
import java.util.stream.Collectors;
import org.junit.jupiter.api.extension.ConditionEvaluationResult;
import org.junit.jupiter.api.extension.ExecutionCondition;
import org.junit.jupiter.api.extension.ExtensionContext;

/**
 * Joins an execution to {@code tinyheap.sweep}. The condition only skips what a replay does not
 * name: users can switch conditions off, so the sweep itself starts with the first watched test.
 */
public final class SuiteSweepExtension implements ExecutionCondition {
  private static final ExtensionContext.Namespace NAMESPACE =
      ExtensionContext.Namespace.create(SuiteSweepExtension.class);

  /** Sweeps as JUnit closes the engine's store, after the last test. */
  @SuppressWarnings("deprecation") // JUnit 5.12 closes nothing but a CloseableResource.
  private record Pending(OrdinaryRun ordinary, ExtensionContext root, boolean nested)
      implements AutoCloseable, ExtensionContext.Store.CloseableResource {
    @Override
    public void close() {
      Agent.afterStoreCloses(() -> report(ordinary.sweep()));
    }

    private void report(Map<String, Throwable> failures) {
      if (failures.isEmpty()) {
        return;
      }
      // Jupiter has no API for adding tests at its end.
      Object listener = Agent.observer().read(root, "engineExecutionListener");
      Object engine = Agent.observer().read(root, "testDescriptor");
      if (listener == null || engine == null) {
        throw new HeapFailure(
            failures.values().stream()
                .map(Throwable::getMessage)
                .collect(Collectors.joining("\n\n")));
      }
      try {
        LauncherSession.reportFailures(listener, engine, failures, nested);
      } catch (RuntimeException | LinkageError e) {
        throw HeapFailure.ofOurs(
            "its findings could not be reported as tests", e, failures.values());
      }
    }
  }

  @Override
  public ConditionEvaluationResult evaluateExecutionCondition(ExtensionContext context) {
    String id = JupiterRerunner.idOf(context.getUniqueId());
    return ordinaryRun(context).filter(run -> run.skips(id)).isPresent()
        ? ConditionEvaluationResult.disabled(Parameters.SWEEP_REPLAY + " names another test")
        : ConditionEvaluationResult.enabled(null);
  }

  static TestObserver observerOf(ExtensionContext context) {
    return ordinaryRun(context).map(TestObserver.class::cast).orElse(TestObserver.NONE);
  }

  private static Optional<OrdinaryRun> ordinaryRun(ExtensionContext context) {
    Parameters parameters = Contexts.parameters(context);
    if (!parameters.sweeps() || !parameters.watches()) {
      return Optional.empty();
    }
    SuiteRun run = Contexts.run(context);
    ExtensionContext root = context.getRoot();
    return Optional.of(
        root.getStore(NAMESPACE)
            .getOrComputeIfAbsent(Pending.class, unused -> begin(run, root), Pending.class)
            .ordinary);
  }

  private static Pending begin(SuiteRun run, ExtensionContext root) {
    LauncherSession session =
        run.session()
            .orElseThrow(
                () ->
                    new HeapFailure(
                        "TinyHeap: tinyheap.sweep needs tinyheap-launcher on the class path, and a JUnit launcher that loads its session listeners."));
    return new Pending(
        new OrdinaryRun(run, new JupiterRerunner(), session.parameters()),
        root,
        session.isNested());
  }
}
