package dev.tinyheap.junit.jupiter;

import dev.tinyheap.junit.FailEachAllocation;
import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Method;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.ConcurrentHashMap;
import org.junit.jupiter.api.TestFactory;
import org.junit.platform.commons.support.AnnotationSupport;

/** Remembers JUnit's search for one annotation, which costs more than the rest of an empty test. */
final class Annotations<A extends Annotation> {
  static final Annotations<FailEachAllocation> SWEEP = new Annotations<>(FailEachAllocation.class);

  static final Annotations<TestFactory> FACTORY = new Annotations<>(TestFactory.class);

  private final Class<A> type;

  // By class, so that the answers go when their class loader does.
  private final ClassValue<Map<AnnotatedElement, Optional<A>>> found =
      new ClassValue<>() {
        @Override
        protected Map<AnnotatedElement, Optional<A>> computeValue(Class<?> owner) {
          return new ConcurrentHashMap<>();
        }
      };

  private Annotations(Class<A> type) {
    this.type = type;
  }

  /** Searches a class or a method, with its meta-annotations and what it inherits. */
  Optional<A> on(AnnotatedElement element) {
    Class<?> owner =
        element instanceof Method method ? method.getDeclaringClass() : (Class<?>) element;
    return found
        .get(owner)
        .computeIfAbsent(element, unused -> AnnotationSupport.findAnnotation(element, type));
  }
}
