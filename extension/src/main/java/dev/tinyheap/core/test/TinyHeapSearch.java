package dev.tinyheap.core.test;

import dev.tinyheap.junit.Threads;
import dev.tinyheap.junit.TinyHeap;
import java.lang.annotation.Annotation;
import java.lang.reflect.AnnotatedElement;
import java.util.HashSet;
import java.util.Optional;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** Finds {@link TinyHeap} where JUnit Jupiter's own search would, with no need of JUnit. */
public final class TinyHeapSearch {
  private static final ClassValue<Optional<TinyHeap>> OF_TYPE =
      new ClassValue<>() {
        @Override
        protected Optional<TinyHeap> computeValue(Class<?> type) {
          return Optional.ofNullable(search(type, new HashSet<>()));
        }
      };

  private TinyHeapSearch() {}

  /** Searches a method, or a class with its supertypes, and their annotations' annotations. */
  public static @Nullable TinyHeap on(AnnotatedElement element) {
    return element instanceof Class<?> type ? OF_TYPE.get(type).orElse(null) : onMethod(element);
  }

  public static boolean watchesAllThreads(AnnotatedElement element) {
    TinyHeap found = on(element);
    return found != null && found.threads() == Threads.ALL;
  }

  private static @Nullable TinyHeap onMethod(AnnotatedElement method) {
    TinyHeap found = method.getDeclaredAnnotation(TinyHeap.class);
    for (Annotation other : method.getDeclaredAnnotations()) {
      found = found != null ? found : on(other.annotationType());
    }
    return found;
  }

  private static @Nullable TinyHeap search(@Nullable Class<?> type, Set<AnnotatedElement> seen) {
    if (type == null || type.getName().startsWith("java.") || !seen.add(type)) {
      return null;
    }
    TinyHeap found = type.getDeclaredAnnotation(TinyHeap.class);
    for (Annotation other : type.getDeclaredAnnotations()) {
      found = found != null ? found : search(other.annotationType(), seen);
    }
    for (Class<?> face : type.getInterfaces()) {
      found = found != null ? found : search(face, seen);
    }
    return found != null ? found : search(type.getSuperclass(), seen);
  }
}
