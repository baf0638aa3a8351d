package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.junit.FailEachAllocation;
import java.lang.annotation.Annotation;
import java.lang.reflect.Method;
import java.util.Optional;
import org.junit.jupiter.api.TestFactory;
import org.junit.platform.commons.support.AnnotationSupport;

/** Remembers JUnit's search for one annotation, which costs more than the rest of an empty test. */
final class Annotations<A extends Annotation> {
  static final Annotations<FailEachAllocation> SWEEP = new Annotations<>(FailEachAllocation.class);

  static final Annotations<TestFactory> FACTORY = new Annotations<>(TestFactory.class);

  private final Class<A> type;

  /** By the type of an annotation that bears it, directly or not. */
  private final ClassValue<Optional<A>> onAnnotation =
      new ClassValue<>() {
        @Override
        protected Optional<A> computeValue(Class<?> annotation) {
          return AnnotationSupport.findAnnotation(annotation, type);
        }
      };

  private Annotations(Class<A> type) {
    this.type = type;
  }

  /** Searches a method, with its meta-annotations. */
  Optional<A> on(Method method) {
    Optional<A> found = Optional.ofNullable(method.getDeclaredAnnotation(type));
    for (Annotation other : method.getDeclaredAnnotations()) {
      found = found.isPresent() ? found : onAnnotation.get(other.annotationType());
    }
    return found;
  }
}
