package dev.tinyheap.adapter.common;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import java.lang.instrument.UnmodifiableClassException;
import java.util.ArrayList;
import java.util.List;
import java.util.function.BiFunction;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/** The code that an adapter runs around methods of its framework. */
public final class HookSet {
  /** Runs before a method, and returns what is to run after it, if anything is. */
  public interface Around {
    @Nullable Runnable enter(Call call);
  }

  private record Needed(Class<?> type, String method) {}

  private final String framework;
  private final List<Hook> hooks = new ArrayList<>();
  private final List<Needed> needed = new ArrayList<>();

  public HookSet(String framework) {
    this.framework = framework;
  }

  /**
   * Hooks a method that must be there. Copies of the class in other loaders are left alone.
   *
   * @param method its name, and as much of its descriptor as tells it from others: {@code run(L}
   */
  public <T> HookSet around(
      Class<T> type, String method, BiFunction<T, Call, @Nullable Runnable> code) {
    HookSet.class.getModule().addReads(type.getModule());
    needed.add(new Needed(type, method.substring(0, method.indexOf('('))));
    return around(
        type.getName(),
        method,
        call -> type.isInstance(call.self()) ? code.apply(type.cast(call.self()), call) : null);
  }

  /** Hooks a method of all classes whose names end like this, if there are any. */
  public HookSet around(String type, String method, Around code) {
    int split = method.indexOf('(');
    hooks.add(
        Hook.library(framework, type.replace('.', '/'))
            .on(method.substring(0, split), method.substring(split))
            .optional()
            .around(
                new Interceptor() {
                  @Override
                  protected void before(Call call) {
                    Runnable after = code.enter(call);
                    if (after != null) {
                      call.keep(after);
                    }
                  }

                  @Override
                  protected void after(Call call) {
                    if (call.kept() instanceof Runnable after) {
                      after.run();
                    }
                  }
                }));
    return this;
  }

  /** Runs code once a method has returned. */
  public HookSet after(String type, String method, Consumer<Call> code) {
    return around(
        type,
        method,
        call ->
            () -> {
              if (call.thrown() == null) {
                code.accept(call);
              }
            });
  }

  /**
   * Installs the agent and these hooks.
   *
   * @throws IllegalStateException if either does not fit
   */
  public void install() {
    Agent.install();
    try {
      Agent.transformer().add(hooks);
    } catch (UnmodifiableClassException e) {
      throw new IllegalStateException("TinyHeap could not hook " + framework + ".", e);
    }
    for (Needed one : needed) {
      if (!Agent.transformer().hasWoven(one.type, one.method)) {
        throw new IllegalStateException(
            "TinyHeap does not know this version of "
                + framework
                + ": "
                + one.type.getName()
                + " lacks the expected method "
                + one.method
                + ".");
      }
    }
  }
}
