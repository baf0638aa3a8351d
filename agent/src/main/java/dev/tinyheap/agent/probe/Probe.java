package dev.tinyheap.agent.probe;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.heap.fault.Faults;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.reflect.Constructor;
import java.lang.reflect.Modifier;
import java.util.Collections;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.WeakHashMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One instruction at which an error can be injected. */
public abstract class Probe {
  /** How woven code comes to a probe. */
  enum Weave {
    /** Before the instruction, with no operand. */
    BEFORE,
    /** Before a call, with its receiver. */
    BEFORE_WITH_RECEIVER,
    /** Instead of a call, whose result it may replace. */
    INSTEAD_OF_CALL,
    /** Before a jump, whose comparison it may replace. */
    INSTEAD_OF_COMPARISON;

    boolean needsIndy() {
      return this == INSTEAD_OF_CALL || this == INSTEAD_OF_COMPARISON;
    }
  }

  private static final Map<Throwable, Boolean> THROWN =
      Collections.synchronizedMap(new WeakHashMap<>());

  public final ErrorKind kind;

  /** Is the same in every JVM. Probes share it if, from one stack, they would inject the same. */
  public final String key;

  final Weave weave;

  /** How often the present listener has been asked about it. Races only spoil a limit. */
  int hits;

  Probe(ErrorKind kind, String key, Weave weave) {
    this.kind = kind;
    this.key = key;
    this.weave = weave;
  }

  /** Tells whether a probe has thrown this very exception. */
  public static boolean hasThrown(Throwable thrown) {
    return THROWN.containsKey(thrown);
  }

  /** Says what {@link #strike} does, as a sentence without its end. */
  public abstract String describe();

  /** Tells whether the error could really happen to this receiver. */
  boolean canStrikeOn(@Nullable Object receiver, ProbeListener listener, CodeObserver observer) {
    return true;
  }

  /** Tells whether it could really happen with these frames, of which the probe's is the first. */
  boolean canStrikeBelow(List<StackWalker.StackFrame> frames, CodeRoles roles) {
    return true;
  }

  /** Throws the error, or returns the value that leads to it. */
  abstract Object strike() throws Throwable;

  /** Returns what makes an exception of exactly this class, if anything public does. */
  static Optional<Constructor<?>> constructorOf(String type, ClassLoader loader) {
    try {
      Class<?> found = Class.forName(type.replace('/', '.'), false, loader);
      return Stream.of(found.getDeclaredConstructors())
          .filter(each -> !Modifier.isAbstract(found.getModifiers()) && each.trySetAccessible())
          .filter(
              each ->
                  Stream.of(each.getParameterTypes())
                      .allMatch(
                          one ->
                              one == String.class
                                  || one == int.class
                                  || Throwable.class.isAssignableFrom(one)))
          .min(
              Comparator.<Constructor<?>, Boolean>comparing(
                      each -> !List.of(each.getParameterTypes()).contains(String.class))
                  .thenComparing(Constructor::getParameterCount)
                  .thenComparing(Constructor::toString));
    } catch (ClassNotFoundException | LinkageError absent) {
      return Optional.empty();
    }
  }

  static Throwable newError(String type, ClassLoader loader) throws ReflectiveOperationException {
    Constructor<?> constructor = constructorOf(type, loader).orElseThrow();
    Object[] arguments =
        Stream.of(constructor.getParameterTypes())
            .map(
                each ->
                    each == String.class
                        ? Faults.INJECTED
                        : each == int.class ? (Object) 5 /* EIO */ : null)
            .toArray();
    Throwable error = (Throwable) constructor.newInstance(arguments);
    error.setStackTrace(
        Stream.of(error.getStackTrace())
            .dropWhile(frame -> FrameRules.isJdk(frame) || CodeRoles.isTool(frame.getClassName()))
            .toArray(StackTraceElement[]::new));
    THROWN.put(error, true);
    return error;
  }

  static String simpleName(String internalName) {
    return internalName.substring(internalName.lastIndexOf('/') + 1);
  }
}
