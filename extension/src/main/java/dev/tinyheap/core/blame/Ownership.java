package dev.tinyheap.core.blame;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.code.ReactiveStreams;
import dev.tinyheap.heap.stack.CodeLine;
import dev.tinyheap.heap.stack.CodeLine.Release;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.StackWalker.StackFrame;
import java.lang.invoke.MethodType;
import java.lang.reflect.Modifier;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Decides whether a leak is a test's own. It is if the library gave the test something to release,
 * and the test's code does not release that. In doubt it is the library's, which is shown first.
 */
public final class Ownership {
  private final List<StackFrame> frames;
  private final Predicate<Class<?>> isTestCode;
  private final List<StackTraceElement> failedCall;

  /**
   * Looks at the stack of one leak.
   *
   * @param failedCall the stack of an allocation that was made to fail, or an empty one
   */
  public Ownership(
      List<StackFrame> frames, Predicate<Class<?>> isTestCode, List<StackTraceElement> failedCall) {
    this.frames = frames;
    this.isTestCode = isTestCode;
    this.failedCall = failedCall;
  }

  /** Returns the innermost frame of the test code that dropped the memory, if any did. */
  public Optional<StackTraceElement> dropper() {
    try {
      return findDropper().map(StackFrame::toStackTraceElement);
    } catch (LinkageError | TypeNotPresentException optionalDependency) {
      return Optional.empty();
    }
  }

  /**
   * Returns the library's frame to look at in place of one that has only been given the memory, as
   * a test or a subscription has. It is the innermost that does not return it, or else the last.
   */
  public Optional<StackTraceElement> holderInPlaceOf(StackTraceElement blamed) {
    if (frames.stream()
        .noneMatch(frame -> isReceiver(frame) && frame.toStackTraceElement().equals(blamed))) {
      return Optional.empty();
    }
    try {
      List<StackFrame> askers =
          frames.stream()
              .takeWhile(frame -> !isReceiver(frame))
              .filter(frame -> !Handling.isAllocator(frame))
              .toList();
      return askers.stream()
          .filter(frame -> !returnsMemory(frame))
          .findFirst()
          .or(() -> askers.stream().reduce((inner, outer) -> outer))
          .map(StackFrame::toStackTraceElement);
    } catch (LinkageError | TypeNotPresentException optionalDependency) {
      return Optional.empty();
    }
  }

  private boolean isReceiver(StackFrame frame) {
    return isTestCode.test(frame.getDeclaringClass())
        || ReactiveStreams.isSubscription(frame.getDeclaringClass());
  }

  private Optional<StackFrame> findDropper() {
    int library = -1; // The innermost frame that is neither the allocator's nor a test's.
    for (int i = 0; i < frames.size(); i++) {
      StackFrame frame = frames.get(i);
      if (!isTest(i)) {
        if (emitsToTest(i)) {
          return inTestsOwnCode(i);
        }
        if (keeps(frame)) {
          return Optional.empty();
        }
        library = library < 0 && (isNative(frame) || !Handling.isAllocator(frame)) ? i : library;
      } else if (!returnsToLibrary(i)) {
        boolean drops = library < 0 ? dropsWhatItMade(i) : dropsWhatItGot(library, i);
        return drops ? Optional.of(frame) : Optional.empty();
      }
    }
    return Optional.empty();
  }

  /**
   * A subscription gives what it has had made to whoever has requested it. With an operator in
   * between, that may be the library.
   */
  private boolean emitsToTest(int index) {
    Class<?> type = frames.get(index).getDeclaringClass();
    int requester = index;
    while (requester < frames.size() && frames.get(requester).getDeclaringClass() == type) {
      requester++;
    }
    return failedCall.isEmpty()
        && ReactiveStreams.isSubscription(type)
        && isTest(requester)
        && frames.subList(0, index).stream().allMatch(Ownership::returnsItsResult)
        && CodeLine.of(frames.get(index)).filter(CodeLine::emitsResult).isPresent();
  }

  private static boolean returnsItsResult(StackFrame frame) {
    return Handling.isAllocator(frame)
        || (returnsMemory(frame) && CodeLine.of(frame).filter(CodeLine::returnsResult).isPresent());
  }

  /** Passes over a test kit, whose subscriber is not the test's to mend. */
  private Optional<StackFrame> inTestsOwnCode(int from) {
    String place = placeOf(frames.get(frames.size() - 1));
    return testFramesFrom(from).filter(frame -> placeOf(frame).equals(place)).findFirst();
  }

  private static String placeOf(StackFrame frame) {
    return CodeRoles.placeOf(frame.getDeclaringClass().getProtectionDomain());
  }

  private static boolean isNative(StackFrame frame) {
    return FrameRules.isNative(frame.toStackTraceElement());
  }

  private boolean isTest(int index) {
    return index < frames.size() && isTestCode.test(frames.get(index).getDeclaringClass());
  }

  /** A test's own allocator or supplier only serves the library that calls it. */
  private boolean returnsToLibrary(int test) {
    int at = test;
    while (isTest(at) && returnsMemory(frames.get(at))) {
      at++;
    }
    return at < frames.size() && !isTest(at);
  }

  /** Tells whether a method has no way to pass its memory on. */
  private static boolean keeps(StackFrame frame) {
    MethodType type = frame.getMethodType();
    return !Handling.isAllocator(frame)
        && !returnsMemory(frame)
        && !isOfCloseable(frame)
        && !frame.getMethodName().equals("<init>")
        && !Handling.canHold(type.returnType())
        && type.parameterList().stream().noneMatch(Handling::canHold);
  }

  private boolean dropsWhatItMade(int test) {
    return failedCall.isEmpty() || areMissed(releasesOfResult(test));
  }

  /** Looks at what the test's call has returned, and else at its receiver and its arguments. */
  private boolean dropsWhatItGot(int library, int test) {
    StackFrame called = frames.get(test - 1);
    if (isNative(called)) {
      return false; // Nothing tells whether a C function returns its block.
    }
    if (returnsMemory(called)
        || (called.getMethodName().equals("<init>") && isOfCloseable(called))) {
      boolean threw = failedCall.contains(frames.get(test).toStackTraceElement());
      return !threw && !isMeantToThrow(test) && areMissed(releasesOfResult(test));
    }
    if (wrapsMemory(called.getMethodType().returnType())) {
      return failedCall.isEmpty()
          && !isMeantToThrow(test)
          && CodeLine.of(frames.get(test)).filter(line -> !line.methodReleases()).isPresent();
    }
    List<Class<?>> holders = holdersGivenTo(frames.subList(library, test), called);
    return !holders.isEmpty() && areMissed(releasesOf(holders, test));
  }

  /** Returns the types of the call's receiver and arguments that may have got the memory. */
  private static List<Class<?>> holdersGivenTo(List<StackFrame> library, StackFrame called) {
    List<Class<?>> given =
        called.getMethodType().parameterList().stream().filter(Handling::isCloseable).toList();
    List<Class<?>> growing =
        library.stream()
            .filter(frame -> isOfCloseable(frame) && !returnsMemory(frame))
            .<Class<?>>map(StackFrame::getDeclaringClass)
            .toList();
    List<String> filled = CodeLine.of(called).map(CodeLine::typesAddedTo).orElse(List.of());
    Stream<Class<?>> arguments =
        given.stream()
            .filter(
                type ->
                    filled.contains(type.getName())
                        || growing.stream().anyMatch(part -> isOrContains(type, part)));
    return Stream.concat(
            arguments,
            isOfCloseable(called) ? Stream.of(called.getDeclaringClass()) : Stream.empty())
        .toList();
  }

  /** A test of an error has no use for the call's result, and never gets one to release. */
  private boolean isMeantToThrow(int test) {
    return receiverOfResult(test).filter(CodeLine::ignoresResult).isPresent()
        && testFramesFrom(test)
            .flatMap(frame -> CodeLine.of(frame).stream())
            .anyMatch(CodeLine::mayThrow);
  }

  private Stream<StackFrame> testFramesFrom(int test) {
    return IntStream.range(test, frames.size()).filter(this::isTest).mapToObj(frames::get);
  }

  private List<Release> releasesOfResult(int test) {
    return receiverOfResult(test).map(CodeLine::releasesOfResult).orElse(List.of());
  }

  /** A helper may return the result, and leave its release to its caller. */
  private Optional<CodeLine> receiverOfResult(int test) {
    Optional<CodeLine> line = CodeLine.of(frames.get(test));
    return line.filter(CodeLine::returnsResult).isPresent() && isTest(test + 1)
        ? receiverOfResult(test + 1)
        : line;
  }

  /** A helper or a lambda may have got the object from its caller, or return it to that. */
  private List<Release> releasesOf(List<Class<?>> holders, int test) {
    return Stream.concat(
            testFramesFrom(test)
                .flatMap(frame -> releasesIn(frame, CodeLine::releasesOfInputs, holders)),
            testFramesFrom(test + 1)
                .flatMap(frame -> releasesIn(frame, CodeLine::releasesOfResult, holders)))
        .toList();
  }

  private static Stream<Release> releasesIn(
      StackFrame frame, Function<CodeLine, List<Release>> which, List<Class<?>> holders) {
    return CodeLine.of(frame).map(which).orElse(List.of()).stream()
        .filter(
            release ->
                Types.named(release.type(), frame).stream()
                    .anyMatch(type -> holders.stream().anyMatch(each -> isKin(each, type))));
  }

  /**
   * A test that leaks only after a failure is at fault if that has skipped its release. It skips
   * neither a {@code finally} block, which the compiler writes twice, nor the clean-up of a field.
   */
  private boolean areMissed(List<Release> releases) {
    return failedCall.isEmpty()
        ? releases.isEmpty()
        : releases.size() == 1 && !releases.get(0).ofField();
  }

  private static boolean isKin(Class<?> one, Class<?> other) {
    return one.isAssignableFrom(other) || other.isAssignableFrom(one);
  }

  /** A factory is no container: it has no field for what it makes. */
  private static boolean isOrContains(Class<?> type, Class<?> part) {
    Predicate<Class<?>> fits = each -> each.isAssignableFrom(part) && Handling.isCloseable(each);
    return fits.test(type)
        || Types.instanceFieldsOf(type).anyMatch(field -> Types.mentions(field, fits));
  }

  private static boolean isOfCloseable(StackFrame frame) {
    return Handling.isCloseable(frame.getDeclaringClass())
        && Types.methodOf(frame).noneMatch(method -> Modifier.isStatic(method.getModifiers()));
  }

  /** A {@code long} is as often a count or a checksum as an address, so the code must show it. */
  private static boolean returnsMemory(StackFrame frame) {
    if (isOfCloseable(frame) && CodeLine.of(frame).filter(CodeLine::returnsThis).isPresent()) {
      return false;
    }
    Class<?> result = frame.getMethodType().returnType();
    return result == long.class
        ? CodeLine.of(frame).map(CodeLine::returnsResult).orElse(true)
        : Types.methodOf(frame)
            .anyMatch(method -> Types.mentions(method.getGenericReturnType(), Handling::isMemory));
  }

  /** Tells whether a class has no way to release its memory, but hands it to whoever asks. */
  private static boolean wrapsMemory(Class<?> type) {
    return type.getClassLoader() != null
        && !Handling.isCloseable(type)
        && Arrays.stream(type.getMethods())
            .anyMatch(
                method ->
                    method.getParameterCount() == 0
                        && !Modifier.isStatic(method.getModifiers())
                        && Handling.isCloseable(method.getReturnType()));
  }
}
