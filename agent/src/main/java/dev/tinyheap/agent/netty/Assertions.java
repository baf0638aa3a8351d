package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;

/** No memory, but the assertions that catch an exception: a refusal that they catch is expected. */
public final class Assertions implements Source {
  private static final Map<String, String> CATCHERS =
      Map.of(
          "org/junit/jupiter/api/AssertThrows", "assertThrows",
          "org/junit/jupiter/api/AssertThrowsExactly", "assertThrowsExactly",
          "org/junit/Assert", "assertThrows",
          "org/testng/Assert", "expectThrows",
          "org/assertj/core/api/ThrowableAssert", "catchThrowable");

  @Override
  public List<String> awaitedPackages() {
    return List.copyOf(CATCHERS.keySet());
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    return Deferred.hooks();
  }

  /** Apart, because verifying this code loads the classes that it names. */
  private static final class Deferred extends Weaver {
    private static final Signal CAUGHT =
        Signal.of(
            result -> {
              if (result instanceof Throwable thrown) {
                Loan.expected(thrown);
              }
            });

    static List<Hook> hooks() {
      List<Hook> hooks = new ArrayList<>();
      CATCHERS.forEach(
          (type, method) ->
              hooks.add(
                  Hook.library("Assertions", type).on(method, "(").with(Deferred::new).optional()));
      return hooks;
    }

    @Override
    protected void beforeReturn() {
      if (method().descriptor().endsWith(";")) {
        sendTop(CAUGHT);
      }
    }
  }
}
