package dev.tinyheap.agent.probe;

import static java.util.Objects.requireNonNull;

import java.util.List;
import java.util.Map;
import java.util.regex.Pattern;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * A native call is skipped, and gives a result that its caller, or a checking method, turns into an
 * exception.
 */
final class NativeResults implements ProbeFinder {
  /** A call that gives something back does so even when it fails, so it must not be skipped. */
  private static final Pattern RELEASES =
      Pattern.compile("(?i).*(close|free|destroy|release|delete|dispose|unmap|abort|unlock).*");

  private static final List<String> BINDINGS = List.of("jnr/ffi/", "com/sun/jna/");

  @Override
  public boolean mayStrikeIn(ClassFile type, Scope scope) {
    return scope != Scope.TEST && type.callsAny(called -> isNative(type, called, true));
  }

  @Override
  public @Nullable Probe at(MethodCode method, int index) {
    ClassFile.Reference called = method.get(index).call();
    if (called == null
        || method.get(index).opcode() == Opcodes.INVOKESPECIAL
        || !isNative(method.owner(), called, true)) {
      return null;
    }
    int sort = Type.getReturnType(called.descriptor()).getSort();
    List<Long> usual = sort == Type.BOOLEAN ? List.of(0L, 1L) : List.of(-1L, 0L, 1L);
    ThrowAnalysis analysis = new ThrowAnalysis();
    usual.forEach(value -> analysis.mustThrow(method, index + 1, value));
    Map<Boolean, List<Long>> throwing =
        Stream.concat(List.copyOf(analysis.codes).stream(), usual.stream())
            .collect(
                Collectors.partitioningBy(value -> analysis.mustThrow(method, index + 1, value)));
    if (requireNonNull(throwing.get(false)).isEmpty()) {
      return null; // The result is not what decides.
    }
    return requireNonNull(throwing.get(true)).stream()
        .findFirst()
        .map(
            value ->
                new Result(
                    method.keyOf(index),
                    called,
                    sort == Type.BOOLEAN
                        ? (Object) (value != 0)
                        : sort == Type.INT ? (Object) value.intValue() : value))
        .orElse(null);
  }

  static boolean declaresNative(ClassFile caller, ClassFile.Reference called) {
    return caller.finder.find(called.owner()).stream()
        .flatMap(type -> type.methods().stream())
        .anyMatch(
            method ->
                method.is(Opcodes.ACC_NATIVE)
                    && method.name().equals(called.name())
                    && method.descriptor().equals(called.descriptor()));
  }

  /** {@code orWrapper} also takes a method that returns a native call's result as it is. */
  private static boolean isNative(ClassFile caller, ClassFile.Reference called, boolean orWrapper) {
    if ("IJZ".indexOf(called.descriptor().charAt(called.descriptor().indexOf(')') + 1)) < 0
        || RELEASES.matcher(called.name()).matches()) {
      return false;
    }
    if (ClassFile.isOfJdk(called.owner())) {
      return called.owner().equals("java/lang/invoke/MethodHandle")
          && caller.mentions("java/lang/foreign/");
    }
    ClassFile owner = caller.finder.find(called.owner()).orElse(null);
    if (owner == null || BINDINGS.stream().anyMatch(owner.name::startsWith)) {
      return false;
    }
    return declaresNative(caller, called)
        || (owner.isInterface()
            && BINDINGS.stream().anyMatch(owner::mentions)
            && caller.resolve(called).filter(method -> method.is(Opcodes.ACC_ABSTRACT)).isPresent())
        || (orWrapper
            && (owner.methods().stream().anyMatch(method -> method.is(Opcodes.ACC_NATIVE))
                || owner.mentions("java/lang/foreign/"))
            && caller
                .resolve(called)
                .flatMap(owner::codeOf)
                .filter(NativeResults::returnsNativeResult)
                .isPresent());
  }

  private static boolean returnsNativeResult(MethodCode code) {
    return IntStream.range(1, code.instructions.size())
        .anyMatch(
            i -> {
              ClassFile.Reference called = code.get(i - 1).call();
              return code.get(i).isReturn()
                  && called != null
                  && isNative(code.owner(), called, false);
            });
  }

  private static final class Result extends Probe {
    private final ClassFile.Reference called;
    private final Object value;

    Result(String key, ClassFile.Reference called, Object value) {
      super(ErrorKind.NATIVE_RESULT, key, Weave.INSTEAD_OF_CALL);
      this.called = called;
      this.value = value;
    }

    @Override
    public String describe() {
      return "The native call "
          + simpleName(called.owner())
          + "."
          + called.name()
          + " was made to return "
          + value
          + ", which its caller takes for an error";
    }

    @Override
    Object strike() {
      return value;
    }
  }
}
