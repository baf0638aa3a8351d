package dev.tinyheap.agent.weave;

import static java.util.Objects.requireNonNull;

import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/**
 * A change to some methods of one class, such as {@code jdk(type).on(name, "(J)").with(weaver)}.
 */
public final class Hook {
  /** The class's internal name; for a library, how the name ends, so that shaded copies match. */
  final String type;

  /** The library's name, or null for the JDK. */
  final @Nullable String library;

  @Nullable String method;
  private String descriptor = "(";
  private @Nullable Supplier<Weaver> weaver;
  @Nullable Interceptor interceptor;
  boolean required = true;
  boolean loadsClass = true;
  boolean replacesNative;
  boolean wasAwaited;

  @Nullable Function<String, Signal> fence;

  private Hook(String type, @Nullable String library) {
    this.type = type;
    this.library = library;
  }

  public static Hook jdk(String type) {
    return new Hook(type, null);
  }

  public static Hook library(String library, String type) {
    return new Hook(type, library);
  }

  /** Picks the methods of this name, or of any if it is null, whose descriptor begins like this. */
  public Hook on(@Nullable String name, String descriptorStart) {
    method = name;
    descriptor = descriptorStart;
    return this;
  }

  /** Rewrites the methods' bytecode. */
  public Hook with(Supplier<Weaver> weavers) {
    weaver = weavers;
    return this;
  }

  /** Sends a signal with the method's object as it begins; from a constructor, as it returns. */
  public Hook signalOnEntry(Signal signal) {
    return with(
        () ->
            new Weaver() {
              @Override
              protected void onEntry() {
                if (!method().isConstructor()) {
                  send(signal, 0, method().isStatic() ? -1 : 0);
                }
              }

              @Override
              protected void beforeReturn() {
                if (method().isConstructor()) {
                  send(signal, 0, 0);
                }
              }
            });
  }

  public Hook around(Interceptor code) {
    interceptor = code;
    return this;
  }

  /** Gives native methods a body, in which the interceptor must answer every call. */
  public Hook insteadOfNative(Interceptor code) {
    replacesNative = true;
    return around(code);
  }

  /** Waits for the JVM to load this class of the JDK, which spares the install its cost. */
  public Hook whenLoaded() {
    loadsClass = false;
    return this;
  }

  /**
   * Confines a misfit to those who use the class: it then gets none of the hooks that are fenced,
   * and each of its methods sends the signal that is made from the problem.
   */
  public Hook fencedBy(Function<String, Signal> warning) {
    fence = warning;
    return this;
  }

  /** Accepts a class in which nothing matches. Otherwise that is one that we do not understand. */
  public Hook optional() {
    required = false;
    return this;
  }

  public boolean isOnJdk() {
    return library == null;
  }

  Weaver newWeaver() {
    return interceptor != null ? new InterceptorWeaver(interceptor) : requireNonNull(weaver).get();
  }

  boolean covers(String className) {
    return library == null ? className.equals(type) : className.endsWith(type);
  }

  boolean covers(String name, String methodDescriptor) {
    return (method == null || method.equals(name)) && methodDescriptor.startsWith(descriptor);
  }
}
