package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.agent.weave.WovenMethod;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;

/**
 * Reports each value as a method of a test gets hold of it. All of them are on top of the stack at
 * that time, so it needs no locals and no frames.
 */
final class TestCodeWeaver extends MethodVisitor {
  private static final Pattern RELEASES =
      Pattern.compile(
          "(?i)close|release|free|destroy|dispose|delete|dealloc(ate)?|unref|decref|finishAndReleaseAll");
  private static final Pattern RELEASE_HELPERS =
      Pattern.compile("[cC]lose|[rR]elease|[fF]ree|[dD]estroy|[dD]ispose");
  private static final Pattern RETAINS = Pattern.compile("(?i)retain|ref|incref|addref|acquire");

  /** Classes that tests call all the time, and that do not call the library in turn. */
  private static final Pattern NO_WAY_IN =
      Pattern.compile(
          "java/lang/(String|StringBuilder|Math|Integer|Long|Double|Float|Short|Byte|Character|Boolean)|java/math/.*");

  private static final int EXTRA_STACK = 6;

  private final WovenMethod method;
  private final TestCodeSignals signals;

  /** For each object under construction, whether a copy of it will be left on the stack. */
  private final Deque<Boolean> constructing = new ArrayDeque<>();

  private boolean justAfterNew;
  private int line;

  TestCodeWeaver(MethodVisitor out, WovenMethod method, TestCodeSignals signals) {
    super(Opcodes.ASM9, out);
    this.method = method;
    this.signals = signals;
  }

  @Override
  public void visitCode() {
    super.visitCode();
    line = lineId(0);
    int slot = method.isStatic() ? 0 : 1;
    if (slot == 1 && !method.name().equals("<init>")) {
      receiveLocal(Type.getType(Object.class), 0);
    }
    for (Type type : Type.getArgumentTypes(method.descriptor())) {
      receiveLocal(type, slot);
      slot += type.getSize();
    }
  }

  @Override
  public void visitLineNumber(int number, Label start) {
    super.visitLineNumber(number, start);
    line = lineId(number);
  }

  @Override
  public void visitTypeInsn(int opcode, String type) {
    super.visitTypeInsn(opcode, type);
    justAfterNew = opcode == Opcodes.NEW;
    if (justAfterNew) {
      constructing.push(false);
    } else if (opcode == Opcodes.ANEWARRAY) {
      sendTop(signals.received, line);
    }
  }

  @Override
  public void visitIntInsn(int opcode, int operand) {
    super.visitIntInsn(opcode, operand);
    if (opcode == Opcodes.NEWARRAY && operand == Opcodes.T_LONG) {
      sendTop(signals.received, line);
    }
  }

  @Override
  public void visitVarInsn(int opcode, int local) {
    justAfterNew = false;
    super.visitVarInsn(opcode, local);
  }

  @Override
  public void visitInsn(int opcode) {
    if (justAfterNew && opcode == Opcodes.DUP) {
      constructing.pop();
      constructing.push(true);
    } else if (opcode == Opcodes.ARETURN) {
      sendTop(signals.returning, 0);
    }
    justAfterNew = false;
    super.visitInsn(opcode);
  }

  @Override
  public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
    justAfterNew = false;
    super.visitFieldInsn(opcode, owner, name, descriptor);
    if (opcode == Opcodes.GETSTATIC) {
      receiveTop(Type.getType(descriptor));
    }
  }

  @Override
  public void visitMethodInsn(
      int opcode, String owner, String name, String descriptor, boolean isInterface) {
    justAfterNew = false;
    if (opcode == Opcodes.INVOKEVIRTUAL || opcode == Opcodes.INVOKEINTERFACE) {
      noteOwnership(name, descriptor);
    }
    if (takesOneObject(descriptor) && RELEASE_HELPERS.matcher(name).find()) {
      sendTop(signals.handingBack, 0);
    }
    if (!owner.startsWith("java/") || !NO_WAY_IN.matcher(owner).matches()) {
      push(line);
      mv.visitInsn(Opcodes.I2L);
      sendLong(signals.calling);
    }
    super.visitMethodInsn(opcode, owner, name, descriptor, isInterface);
    // With nothing under construction, this is a constructor's call of another.
    if (name.equals("<init>") && !constructing.isEmpty() && constructing.pop()) {
      sendTop(signals.received, line);
    }
    receiveTop(Type.getReturnType(descriptor));
  }

  @Override
  public void visitInvokeDynamicInsn(
      String name, String descriptor, Handle bootstrap, Object... arguments) {
    super.visitInvokeDynamicInsn(name, descriptor, bootstrap, arguments);
    receiveTop(Type.getReturnType(descriptor));
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    super.visitMaxs(maxStack + EXTRA_STACK, maxLocals);
  }

  private static boolean takesOneObject(String descriptor) {
    return descriptor.startsWith("(L") && descriptor.indexOf(';') + 1 == descriptor.indexOf(')');
  }

  private void noteOwnership(String name, String descriptor) {
    if (descriptor.startsWith("()") && RELEASES.matcher(name).matches()) {
      sendTop(signals.releasing, signals.idOf(name));
    } else if (descriptor.startsWith("()") && RETAINS.matcher(name).matches()) {
      sendTop(signals.retaining, 0);
    } else if (descriptor.startsWith("(I)") && RETAINS.matcher(name).matches()) {
      mv.visitInsn(Opcodes.SWAP);
      sendTop(signals.retaining, 0);
      mv.visitInsn(Opcodes.SWAP);
    }
  }

  private void receiveLocal(Type type, int slot) {
    mv.visitVarInsn(type.getOpcode(Opcodes.ILOAD), slot);
    receiveTop(type);
    mv.visitInsn(type.getSize() == 2 ? Opcodes.POP2 : Opcodes.POP);
  }

  private void receiveTop(Type type) {
    if (type.getSort() == Type.LONG) {
      mv.visitInsn(Opcodes.DUP2);
      sendLong(signals.number);
    } else if (type.getSort() >= Type.ARRAY && !type.getDescriptor().equals("Ljava/lang/String;")) {
      sendTop(signals.received, line);
    }
  }

  /** Sends the object on top of the stack, which stays there. */
  private void sendTop(Signal signal, int constant) {
    mv.visitInsn(Opcodes.DUP);
    push(constant);
    callBridge(signal, "(Ljava/lang/Object;II)V");
  }

  /** Sends the long on top of the stack. */
  private void sendLong(Signal signal) {
    callBridge(signal, "(JI)V");
  }

  private void callBridge(Signal signal, String descriptor) {
    push(signal.id());
    mv.visitMethodInsn(Opcodes.INVOKESTATIC, Weaver.BRIDGE, "signal", descriptor, false);
  }

  /** The JVM compares each new entry of a class's constant pool with all of the old ones. */
  private void push(int number) {
    mv.visitIntInsn(Opcodes.SIPUSH, number & Short.MAX_VALUE);
    if (number > Short.MAX_VALUE) {
      mv.visitLdcInsn(number & ~Short.MAX_VALUE);
      mv.visitInsn(Opcodes.IOR);
    }
  }

  private int lineId(int number) {
    return signals.idOf(new CodeObserver.Line(method.owner(), method.name(), number));
  }
}
