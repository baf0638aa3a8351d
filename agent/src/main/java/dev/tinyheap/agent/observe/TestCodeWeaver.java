package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.agent.weave.WovenMethod;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Sends a method's calls of other code through the bridge, with {@code invokedynamic}, and reports
 * each other value as the method gets hold of it. Neither needs a local or a frame.
 */
final class TestCodeWeaver extends MethodVisitor {

  /** Arrays and the JDK: most of their methods neither lead to a library nor free. */
  private static final Pattern BYSTANDERS = Pattern.compile("(\\[|(java|javax|jdk|sun)/).*");

  /** Those that may. None asks who calls it, which a method handle would change. */
  private static final Pattern JDK_WAYS_IN =
      Pattern.compile(
          "java/(lang/(AutoCloseable|Iterable|Runnable|foreign/Arena|ref/Cleaner\\$Cleanable)|io/\\w*(Stream|Reader|Writer|Closeable)|nio/channels/\\w+"
              + "|util/(\\w*(List|Map|Map\\$Entry|Set|Queue|Deque|Collection|Iterator|Optional)|(function|stream|zip|concurrent)/\\w+))\\..*"
              + "|sun/misc/Unsafe\\.(\\w*allocateMemory|freeMemory|invokeCleaner)");

  private static final int EXTRA_STACK = 6;

  /** An object between its {@code new} and its constructor. */
  private static final class Unfinished {
    /** Whether a copy of it will be left on the stack. */
    boolean copied;

    /** Whether it may have been put into a local, where no other object can take its place. */
    boolean stored;
  }

  private final WovenMethod method;
  private final Signal received;

  /** Tells by its descriptor whether a call can be made with {@code invokedynamic}. */
  private final Predicate<String> canBridge;

  private final Deque<Unfinished> constructing = new ArrayDeque<>();
  private boolean justAfterNew;
  private int sites;
  private int line;

  TestCodeWeaver(
      MethodVisitor out, WovenMethod method, Signal received, Predicate<String> canBridge) {
    super(Opcodes.ASM9, out);
    this.method = method;
    this.received = received;
    this.canBridge = canBridge;
  }

  @Override
  public void visitCode() {
    super.visitCode();
    int slot = method.isStatic() ? 0 : 1;
    if (slot == 1 && !method.name().equals("<init>")) {
      receiveLocal(0, CodeSite.Origin.MADE);
    }
    for (Type type : Type.getArgumentTypes(method.descriptor())) {
      if (mayHoldMemory(type)) {
        receiveLocal(slot, CodeSite.Origin.PARAMETER);
      }
      slot += type.getSize();
    }
  }

  @Override
  public void visitLineNumber(int number, Label start) {
    super.visitLineNumber(number, start);
    line = number;
  }

  @Override
  public void visitTypeInsn(int opcode, String type) {
    super.visitTypeInsn(opcode, type);
    justAfterNew = opcode == Opcodes.NEW;
    if (justAfterNew) {
      constructing.push(new Unfinished());
    } else if (opcode == Opcodes.ANEWARRAY) {
      receiveTop(CodeSite.Origin.MADE);
    }
  }

  @Override
  public void visitIntInsn(int opcode, int operand) {
    super.visitIntInsn(opcode, operand);
    if (opcode == Opcodes.NEWARRAY && operand == Opcodes.T_LONG) {
      receiveTop(CodeSite.Origin.MADE);
    }
  }

  @Override
  public void visitVarInsn(int opcode, int local) {
    justAfterNew = false;
    if (opcode == Opcodes.ASTORE) {
      constructing.forEach(object -> object.stored = true);
    }
    super.visitVarInsn(opcode, local);
  }

  @Override
  public void visitInsn(int opcode) {
    if (justAfterNew && opcode == Opcodes.DUP) {
      constructing.element().copied = true;
    }
    justAfterNew = false;
    super.visitInsn(opcode);
  }

  @Override
  public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
    justAfterNew = false;
    super.visitFieldInsn(opcode, owner, name, descriptor);
    if (opcode == Opcodes.GETSTATIC && mayHoldMemory(Type.getType(descriptor))) {
      receiveTop(CodeSite.Origin.STATIC_FIELD);
    }
  }

  @Override
  public void visitMethodInsn(
      int opcode, String owner, String name, String descriptor, boolean isInterface) {
    justAfterNew = false;
    boolean observed =
        (!BYSTANDERS.matcher(owner).matches() || JDK_WAYS_IN.matcher(owner + "." + name).matches())
            && !CodeRoles.isTool(owner.replace('/', '.'))
            && canBridge.test(descriptor);
    if (name.equals("<init>")) {
      construct(owner, descriptor, observed);
    } else if (observed && opcode != Opcodes.INVOKESPECIAL) {
      int kind =
          opcode == Opcodes.INVOKESTATIC
              ? Opcodes.H_INVOKESTATIC
              : isInterface ? Opcodes.H_INVOKEINTERFACE : Opcodes.H_INVOKEVIRTUAL;
      callThroughBridge(
          new Handle(kind, owner, name, descriptor, isInterface),
          opcode == Opcodes.INVOKESTATIC
              ? descriptor
              : "(L" + owner + ";" + descriptor.substring(1));
    } else {
      super.visitMethodInsn(opcode, owner, name, descriptor, isInterface);
      if (mayHoldMemory(Type.getReturnType(descriptor))) {
        receiveTop(CodeSite.Origin.MADE);
      }
    }
  }

  private void construct(String owner, String descriptor, boolean observed) {
    // With nothing under construction, this is a constructor's call of another.
    Unfinished object = constructing.poll();
    if (object != null && object.copied && !object.stored && observed) {
      callThroughBridge(
          new Handle(Opcodes.H_NEWINVOKESPECIAL, owner, "<init>", descriptor, false),
          descriptor.substring(0, descriptor.length() - 1) + "L" + owner + ";");
      // The two copies of the unfinished object give way, so the method's frames stay right.
      mv.visitInsn(Opcodes.DUP_X2);
      mv.visitInsn(Opcodes.POP);
      mv.visitInsn(Opcodes.POP2);
    } else {
      mv.visitMethodInsn(Opcodes.INVOKESPECIAL, owner, "<init>", descriptor, false);
      if (object != null && object.copied && !object.stored) {
        receiveTop(CodeSite.Origin.MADE);
      }
    }
  }

  private void callThroughBridge(Handle target, String descriptor) {
    Callee callee =
        new Callee(
            target.getOwner().replace('/', '.'),
            target.getName(),
            target.getDesc(),
            target.getTag() == Opcodes.H_INVOKESTATIC);
    mv.visitInvokeDynamicInsn(
        "call", descriptor, CodeObserver.LINK, target, newSite(CodeSite.Origin.MADE, callee));
  }

  @Override
  public void visitInvokeDynamicInsn(
      String name, String descriptor, Handle bootstrap, Object... arguments) {
    super.visitInvokeDynamicInsn(name, descriptor, bootstrap, arguments);
    if (mayHoldMemory(Type.getReturnType(descriptor))) {
      receiveTop(CodeSite.Origin.MADE);
    }
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    super.visitMaxs(maxStack + EXTRA_STACK, maxLocals);
  }

  private static boolean mayHoldMemory(Type type) {
    return type.getSort() >= Type.ARRAY && !type.getDescriptor().startsWith("Ljava/lang/String");
  }

  private void receiveLocal(int slot, CodeSite.Origin origin) {
    mv.visitVarInsn(Opcodes.ALOAD, slot);
    receiveTop(origin);
    mv.visitInsn(Opcodes.POP);
  }

  /** Sends the object on top of the stack, which stays there. */
  private void receiveTop(CodeSite.Origin origin) {
    mv.visitInsn(Opcodes.DUP);
    mv.visitLdcInsn(newSite(origin, null));
    mv.visitLdcInsn(received.id());
    mv.visitMethodInsn(
        Opcodes.INVOKESTATIC, Weaver.BRIDGE, "signal", "(Ljava/lang/Object;II)V", false);
  }

  private int newSite(CodeSite.Origin origin, @Nullable Callee callee) {
    String key = method.owner() + "." + method.name() + method.descriptor() + "#" + sites++;
    return CodeSite.of(key, CodeSite.lineOf(method.owner().replace('/', '.'), line), origin, callee)
        .id;
  }
}
