package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.core.test.TinyHeapSearch;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.List;
import java.util.Set;
import org.junit.jupiter.api.parallel.ResourceLocksProvider;
import org.junit.jupiter.api.parallel.Resources;

/** Makes a test that watches all threads run alone. */
public final class Isolation implements ResourceLocksProvider {
  @Override
  public Set<Lock> provideForClass(Class<?> testClass) {
    return locksFor(testClass);
  }

  @Override
  public Set<Lock> provideForNestedClass(List<Class<?>> enclosing, Class<?> testClass) {
    return locksFor(testClass);
  }

  @Override
  public Set<Lock> provideForMethod(List<Class<?>> enclosing, Class<?> testClass, Method method) {
    return locksFor(method);
  }

  private static Set<Lock> locksFor(AnnotatedElement element) {
    return TinyHeapSearch.watchesAllThreads(element)
        ? Set.of(new Lock(Resources.GLOBAL))
        : Set.of();
  }
}
