package dev.tinyheap.adapter.common;

import dev.tinyheap.core.finding.TestName;
import dev.tinyheap.core.test.Settings;
import dev.tinyheap.core.test.TinyHeapSearch;
import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.Method;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * One test, or one row of its parameters, as an adapter describes it.
 *
 * @param id what its framework's rerunner takes
 * @param name what its framework calls it within its class
 * @param method null if a runner makes up tests that are no methods
 * @param group stands for the tests that share their class's set-up
 * @param parameters what a rerun needs besides the id
 */
public record TestSpec(
    Framework framework,
    String id,
    Class<?> type,
    String name,
    @Nullable Method method,
    Object group,
    Map<String, String> parameters) {

  @Nullable TinyHeap annotation() {
    TinyHeap own = method == null ? null : TinyHeapSearch.on(method);
    return own != null ? own : TinyHeapSearch.on(type);
  }

  TestName nameWith(Settings settings) {
    return new TestName(
        id,
        displayOf(type) + " > " + name,
        type,
        type.getName() + "." + methodName(),
        settings.advice(),
        settings.run().rolesFor(type));
  }

  String methodName() {
    return method == null ? name : method.getName();
  }

  /** As Jupiter shows a class. */
  static String displayOf(Class<?> type) {
    return type.getName().substring(type.getName().lastIndexOf('.') + 1);
  }
}
