package dev.tinyheap.agent.probe;

import static java.util.Objects.requireNonNullElse;

import java.util.regex.Pattern;
import java.util.stream.IntStream;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * The library's own check is made to fail, and so throws its checked exception. The branch is
 * forced, since there may be clean-up before the {@code throw}.
 */
final class CheckedThrows implements ProbeFinder {
  private static final int MAX_INSTRUCTIONS = 60;

  /**
   * What is empty or absent often holds no memory, so forcing such a check would make up a state.
   */
  private static final Pattern EMPTINESS =
      Pattern.compile("isEmpty|isPresent|hasNext|isNull|nonNull|isClosed|isOpen");

  private static final Pattern SIZES = Pattern.compile("size|length");

  @Override
  public boolean mayStrikeIn(ClassFile type, Scope scope) {
    return scope == Scope.ALLOCATING_LIBRARY && type.callsAny(called -> makesChecked(type, called));
  }

  @Override
  public @Nullable Probe at(MethodCode method, int index) {
    int opcode = method.get(index).opcode();
    if (opcode < Opcodes.IFEQ
        || opcode > Opcodes.IF_ICMPLE
        || asksForState(method.get(index - 1), opcode)
        || testsForNullAddress(method, index)) {
      return null;
    }
    String ifTaken = thrownFrom(method, method.positionOf(method.get(index).operand()));
    String otherwise = thrownFrom(method, index + 1);
    if ((ifTaken == null) == (otherwise == null)) {
      return null;
    }
    int sign =
        IntStream.of(-1, 0, 1)
            .filter(each -> ThrowAnalysis.jumps(opcode, each) == (ifTaken != null))
            .findFirst()
            .orElseThrow();
    return new Check(method.keyOf(index), requireNonNullElse(ifTaken, otherwise), sign);
  }

  /** A long that is 0 may be a null address, and forcing that check would lose the real one. */
  private static boolean testsForNullAddress(MethodCode method, int jump) {
    return method.get(jump).opcode() <= Opcodes.IFNE
        && method.get(jump - 1).opcode() == Opcodes.LCMP
        && Long.valueOf(0).equals(method.get(jump - 2).operand());
  }

  /** A flag says what has happened to an object, which the rest of its state would then belie. */
  private static boolean asksForState(MethodCode.Instruction operand, int jump) {
    ClassFile.Reference called = operand.call();
    boolean withZero = jump <= Opcodes.IFLE;
    return ((operand.opcode() == Opcodes.GETFIELD || operand.opcode() == Opcodes.GETSTATIC)
            && "Z".equals(operand.operand()))
        || operand.opcode() == Opcodes.INSTANCEOF
        || (withZero && operand.opcode() == Opcodes.ARRAYLENGTH)
        || (called != null
            && (EMPTINESS.matcher(called.name()).matches()
                || (withZero && SIZES.matcher(called.name()).matches())));
  }

  /** Returns the checked exception that straight code makes and throws, or null. */
  private static @Nullable String thrownFrom(MethodCode method, int start) {
    for (int at = start; at < start + MAX_INSTRUCTIONS; at++) {
      MethodCode.Instruction next = method.get(at);
      if (next.opcode() == Opcodes.ATHROW) {
        ClassFile.Reference made = at > start ? method.get(at - 1).call() : null;
        return made != null && makesChecked(method.owner(), made) ? made.owner() : null;
      }
      if (next.isReturn()
          || next.operand() instanceof Label
          || next.operand() instanceof MethodCode.Switch
          || next.opcode() == Opcodes.RET) {
        break;
      }
    }
    return null;
  }

  private static boolean makesChecked(ClassFile caller, ClassFile.Reference called) {
    return called.name().equals("<init>")
        && called.owner().endsWith("Exception")
        && !called.owner().equals("java/lang/InterruptedException")
        && caller.isSubtypeOf(called.owner(), "java/lang/Exception")
        && !caller.isSubtypeOf(called.owner(), "java/lang/RuntimeException");
  }

  private static final class Check extends Probe {
    private final String error;
    private final int sign;

    Check(String key, String error, int sign) {
      super(ErrorKind.CHECKED_THROW, key, Weave.INSTEAD_OF_COMPARISON);
      this.error = error;
      this.sign = sign;
    }

    @Override
    public String describe() {
      return "A check was made to fail, so that it threw its " + simpleName(error);
    }

    @Override
    Object strike() {
      return sign;
    }
  }
}
