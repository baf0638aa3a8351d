package dev.tinyheap.agent.probe;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.code.ReactiveStreams;
import java.util.List;
import java.util.Optional;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Code of the test's that the library calls throws what it declares, or else a {@link
 * RuntimeException}. A callback with nothing much to return runs first, since it may own its
 * argument.
 */
final class CallbackErrors implements ProbeFinder {
  /** No caller is expected to cope with a failure of these. */
  private static final Pattern NEVER_THROW =
      Pattern.compile("<\\w+>|equals|hashCode|toString|close|release|retain|touch|refCnt|finalize");

  private static final String UNCHECKED = "java/lang/RuntimeException";

  @Override
  public boolean mayStrikeIn(ClassFile type, Scope scope) {
    return scope == Scope.TEST;
  }

  @Override
  public @Nullable Probe at(MethodCode method, int index) {
    ClassFile.Method own = method.method;
    boolean isPlace =
        runsFirst(own.descriptor()) ? method.get(index).isReturn() : isFirstOfItsOwn(method, index);
    // A library that names a static method has not been handed it by a test.
    boolean isSupplied = !own.is(Opcodes.ACC_STATIC) || own.is(Opcodes.ACC_SYNTHETIC);
    return isPlace
            && isSupplied
            && !own.is(Opcodes.ACC_BRIDGE)
            && !NEVER_THROW.matcher(own.name()).matches()
            && !isOfSubscriber(own)
        ? new Callback(
            own, runsFirst(own.descriptor()), () -> overridden(own).orElse(own).exceptions())
        : null;
  }

  /** Reactive Streams forbids a subscriber's methods to throw. */
  private static boolean isOfSubscriber(ClassFile.Method own) {
    return own.owner()
        .withSupertypes()
        .filter(ClassFile::isInterface)
        .filter(type -> type.methods().stream().anyMatch(each -> each.name().equals(own.name())))
        .flatMap(ClassFile::withSupertypes)
        .anyMatch(type -> ReactiveStreams.SUBSCRIBERS.contains(type.name));
  }

  /** What another weaver has put in front has no line. */
  private static boolean isFirstOfItsOwn(MethodCode method, int index) {
    return (index == 0 || method.get(index - 1).line() == 0)
        && (method.get(index).line() > 0
            || (index == 0 && method.get(method.instructions.size() - 1).line() == 0));
  }

  private static boolean runsFirst(String descriptor) {
    return Type.getReturnType(descriptor).getSort() <= Type.INT;
  }

  /**
   * The library must cope with what its own interface declares, however little the test's method
   * does.
   */
  private static Optional<ClassFile.Method> overridden(ClassFile.Method own) {
    return own.is(Opcodes.ACC_STATIC | Opcodes.ACC_PRIVATE)
        ? Optional.empty()
        : own.owner()
            .withSupertypes()
            .skip(1)
            .flatMap(type -> type.methods().stream())
            .filter(
                above ->
                    above.name().equals(own.name())
                        && Type.getArgumentCount(above.descriptor())
                            == Type.getArgumentCount(own.descriptor()))
            .findFirst();
  }

  private static final class Callback extends Probe {
    private final ClassFile.Method method;
    private final boolean runsFirst;
    private final Supplier<List<String>> declared;

    Callback(ClassFile.Method method, boolean runsFirst, Supplier<List<String>> declared) {
      super(ErrorKind.CALLBACK, "callback", Weave.BEFORE);
      this.method = method;
      this.runsFirst = runsFirst;
      this.declared = declared;
    }

    private String error() {
      return declared.get().stream()
          .map(type -> type.equals("java/lang/Throwable") ? "java/lang/Exception" : type)
          .filter(
              type ->
                  !type.equals("java/lang/InterruptedException")
                      && constructorOf(type, method.owner().finder.loader).isPresent())
          .findFirst()
          .orElse(UNCHECKED);
    }

    @Override
    public String describe() {
      return "The test's callback was made to throw "
          + simpleName(error())
          + (runsFirst ? " once it had run" : "");
    }

    /** A compiler's bridge has the callback's own name. */
    @Override
    boolean canStrikeBelow(List<StackWalker.StackFrame> frames, CodeRoles roles) {
      return frames.stream()
          .dropWhile(
              frame ->
                  frame.getDeclaringClass() == frames.get(0).getDeclaringClass()
                      && frame.getMethodName().equals(method.name()))
          .findFirst()
          .filter(caller -> roles.of(caller.getDeclaringClass()).isLibrary())
          .isPresent();
    }

    @Override
    Object strike() throws Throwable {
      throw newError(error(), method.owner().finder.loader);
    }
  }
}
