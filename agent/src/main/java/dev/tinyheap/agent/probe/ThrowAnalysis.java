package dev.tinyheap.agent.probe;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.Set;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/** Runs code in thought, with one number known, to see whether it must end in a {@code throw}. */
final class ThrowAnalysis {
  private static final int MAX_STEPS = 600;
  private static final int MAX_DEPTH = 3;

  /** The numbers that the known one has been compared with: the codes that the code knows. */
  final Set<Long> codes = new LinkedHashSet<>();

  private int steps;

  /** The values on the stack and in the locals. An unknown one is absent. */
  private static final class State {
    final ArrayDeque<OptionalLong> stack = new ArrayDeque<>();
    final Map<Object, Long> locals = new HashMap<>();

    OptionalLong pop() {
      return requireNonNullElse(stack.poll(), OptionalLong.empty());
    }

    void store(@Nullable Object local, OptionalLong value) {
      locals.remove(local);
      value.ifPresent(known -> locals.put(requireNonNull(local), known));
    }

    State copy() {
      State copy = new State();
      copy.stack.addAll(stack);
      copy.locals.putAll(locals);
      return copy;
    }
  }

  /** Begins at an instruction that finds this value on the stack. In doubt it says no. */
  boolean mustThrow(MethodCode code, int index, long value) {
    State state = new State();
    state.stack.push(OptionalLong.of(value));
    steps = 0;
    return mustThrow(code, index, state, 0);
  }

  /** Tells whether a conditional jump is taken, given the sign of what it compares. */
  static boolean jumps(int opcode, int sign) {
    return switch (opcode) {
      case Opcodes.IFEQ, Opcodes.IF_ICMPEQ -> sign == 0;
      case Opcodes.IFNE, Opcodes.IF_ICMPNE -> sign != 0;
      case Opcodes.IFLT, Opcodes.IF_ICMPLT -> sign < 0;
      case Opcodes.IFGE, Opcodes.IF_ICMPGE -> sign >= 0;
      case Opcodes.IFGT, Opcodes.IF_ICMPGT -> sign > 0;
      default -> sign <= 0;
    };
  }

  private boolean mustThrow(MethodCode code, int start, State state, int depth) {
    for (int at = start; ++steps < MAX_STEPS; at++) {
      MethodCode.Instruction next = code.get(at);
      int opcode = next.opcode();
      if (opcode == Opcodes.ATHROW
          || (opcode == Opcodes.INVOKESTATIC
              && checks(code, requireNonNull(next.call()), state, depth))) {
        return true;
      } else if (next.isReturn()) {
        return false;
      } else if (opcode == Opcodes.GOTO) {
        at = code.positionOf(next.operand()) - 1;
      } else if (next.operand() instanceof Label || next.operand() instanceof MethodCode.Switch) {
        return successors(code, at, state).stream()
            .allMatch(target -> mustThrow(code, target, state.copy(), depth));
      } else {
        step(next, state);
      }
    }
    return false;
  }

  private List<Integer> successors(MethodCode code, int at, State state) {
    MethodCode.Instruction jump = code.get(at);
    OptionalLong top = state.pop();
    if (jump.operand() instanceof MethodCode.Switch table) {
      top.ifPresent(known -> codes.addAll(table.cases().keySet()));
      return (top.isPresent()
              ? Stream.of(table.cases().getOrDefault(top.getAsLong(), table.otherwise()))
              : Stream.concat(table.cases().values().stream(), Stream.of(table.otherwise())))
          .map(code::positionOf)
          .toList();
    }
    int opcode = jump.opcode();
    OptionalLong sign =
        opcode >= Opcodes.IFEQ && opcode <= Opcodes.IFLE
            ? top
            : opcode >= Opcodes.IF_ICMPEQ && opcode <= Opcodes.IF_ACMPNE
                ? compare(state.pop(), top)
                : OptionalLong.empty();
    int target = code.positionOf(jump.operand());
    return sign.isEmpty()
        ? List.of(at + 1, target)
        : List.of(jumps(opcode, Long.signum(sign.getAsLong())) ? target : at + 1);
  }

  private OptionalLong compare(OptionalLong left, OptionalLong right) {
    if (left.isPresent()) {
      right.ifPresent(codes::add);
    }
    return left.isPresent() && right.isPresent()
        ? OptionalLong.of(Long.compare(left.getAsLong(), right.getAsLong()))
        : OptionalLong.empty();
  }

  /** Follows a known argument into a static method, and leaves an unknown result on the stack. */
  private boolean checks(MethodCode code, ClassFile.Reference called, State state, int depth) {
    State inside = new State();
    Type[] types = Type.getArgumentTypes(called.descriptor());
    int slot = (Type.getArgumentsAndReturnSizes(called.descriptor()) >> 2) - 1;
    for (int i = types.length - 1; i >= 0; i--) {
      slot -= types[i].getSize();
      inside.store(slot, state.pop());
    }
    if (!called.descriptor().endsWith(")V")) {
      state.stack.push(OptionalLong.empty());
    }
    return depth < MAX_DEPTH
        && !inside.locals.isEmpty()
        && !ClassFile.isOfJdk(called.owner())
        && code.owner()
            .resolve(called)
            .flatMap(method -> method.owner().codeOf(method))
            .filter(
                callee -> !callee.instructions.isEmpty() && mustThrow(callee, 0, inside, depth + 1))
            .isPresent();
  }

  private void step(MethodCode.Instruction next, State state) {
    Object operand = next.operand();
    switch (next.opcode()) {
      case Opcodes.LDC ->
          state.stack.push(
              operand instanceof Integer || operand instanceof Long
                  ? OptionalLong.of(((Number) operand).longValue())
                  : OptionalLong.empty());
      case Opcodes.ILOAD, Opcodes.LLOAD ->
          state.stack.push(
              state.locals.containsKey(operand)
                  ? OptionalLong.of(state.locals.get(operand))
                  : OptionalLong.empty());
      case Opcodes.ISTORE, Opcodes.LSTORE -> state.store(operand, state.pop());
      case Opcodes.IINC -> state.locals.remove(operand);
      case Opcodes.DUP, Opcodes.DUP2 ->
          state.stack.push(requireNonNullElse(state.stack.peek(), OptionalLong.empty()));
      case Opcodes.LCMP -> {
        OptionalLong right = state.pop();
        state.stack.push(compare(state.pop(), right));
      }
      case Opcodes.ALOAD, Opcodes.GETSTATIC, Opcodes.ACONST_NULL ->
          state.stack.push(OptionalLong.empty());
      case Opcodes.GETFIELD,
          Opcodes.I2L,
          Opcodes.L2I,
          Opcodes.INVOKESTATIC -> {} // These keep the stack's shape, or have been seen to.
      default -> state.stack.clear();
    }
  }
}
