package dev.tinyheap.adapter.jupiter;

import dev.tinyheap.adapter.common.HookSet;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.core.finding.HeapFailure;
import dev.tinyheap.core.test.TinyHeapSearch;
import dev.tinyheap.junit.TinyHeap;
import java.lang.reflect.AnnotatedElement;
import java.lang.reflect.Proxy;
import java.util.ArrayList;
import java.util.List;
import java.util.Objects;
import org.jspecify.annotations.Nullable;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.TestInstance;
import org.junit.jupiter.api.extension.ExtensionContext;
import org.junit.jupiter.api.parallel.ResourceAccessMode;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.api.parallel.Resources;

/** Makes up for what Jupiter lacks from 5.8 to 5.11. */
final class OldJupiter {
  private static final String DESCRIPTORS = "org.junit.jupiter.engine.descriptor.";
  private static final boolean IS_OLD = !has("parallel.ResourceLocksProvider");
  private static final boolean IS_TOO_OLD =
      IS_OLD && !has("extension.DynamicTestInvocationContext");

  /** The test whose instance this thread is about to construct. */
  private static final ThreadLocal<@Nullable ExtensionContext> PREPARING = new ThreadLocal<>();

  private OldJupiter() {}

  static void checkVersion() {
    if (IS_TOO_OLD) {
      throw new HeapFailure(
          "TinyHeap needs JUnit Jupiter 5.8 or newer, but these tests run on "
              + Objects.requireNonNullElse(
                  Test.class.getPackage().getImplementationVersion(), "an older one")
              + ". Raise the version of junit-jupiter, or of junit-bom.");
    }
  }

  static void addHooks(HookSet hooks) {
    if (IS_OLD) {
      hooks
          .around(DESCRIPTORS + "TestMethodTestDescriptor", "prepare(", call -> PREPARING::remove)
          .after(
              DESCRIPTORS + "MethodExtensionContext",
              "<init>(",
              call -> {
                if (call.self() instanceof ExtensionContext test) {
                  PREPARING.set(test);
                }
              })
          .after(
              "org.junit.platform.commons.util.AnnotationUtils",
              "findRepeatableAnnotations(Ljava/lang/reflect/AnnotatedElement;",
              OldJupiter::replaceLock);
    }
  }

  /** Returns the context of the test that is being constructed, where JUnit gives its class's. */
  static ExtensionContext contextOfConstructor(ExtensionContext given) {
    ExtensionContext test = IS_OLD ? PREPARING.get() : null;
    return test != null
            && given.getTestInstanceLifecycle().orElse(null) == TestInstance.Lifecycle.PER_METHOD
        ? test
        : given;
  }

  /** These versions cannot read the lock on {@link TinyHeap}, which has a provider and no name. */
  private static void replaceLock(Call call) {
    ResourceLock ours = TinyHeap.class.getAnnotation(ResourceLock.class);
    if (call.argument(1) == ResourceLock.class
        && call.argument(0) instanceof AnnotatedElement element
        && call.result() instanceof List<?> found) {
      List<Object> locks = new ArrayList<>(found);
      if (locks.removeIf(lock -> lock == ours) && TinyHeapSearch.watchesAllThreads(element)) {
        locks.add(globalLock());
      }
      call.answer(locks);
    }
  }

  private static Object globalLock() {
    return Proxy.newProxyInstance(
        ResourceLock.class.getClassLoader(),
        new Class<?>[] {ResourceLock.class},
        (proxy, method, arguments) ->
            method.getName().equals("mode") ? ResourceAccessMode.READ_WRITE : Resources.GLOBAL);
  }

  private static boolean has(String type) {
    try {
      Class.forName("org.junit.jupiter.api." + type, false, Test.class.getClassLoader());
      return true;
    } catch (ClassNotFoundException e) {
      return false;
    }
  }
}
