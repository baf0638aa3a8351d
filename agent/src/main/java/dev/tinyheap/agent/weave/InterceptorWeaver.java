package dev.tinyheap.agent.weave;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.List;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/** Weaves an {@link Interceptor} around a method. Its {@link Call} lives in a spare local. */
final class InterceptorWeaver extends Weaver {
  private static final String OBJECT = "java/lang/Object";

  /** Indexed by ASM's sort of a primitive type. */
  private static final List<String> BOXES =
      List.of(
          "Void", "Boolean", "Character", "Byte", "Short", "Integer", "Float", "Long", "Double");

  private static final Interceptor DEAF = new Interceptor() {};

  private final Interceptor interceptor;
  private final Label start = new Label();
  private Object @Nullable [] latestLocals;

  InterceptorWeaver(Interceptor interceptor) {
    this.interceptor = interceptor;
  }

  /** A call that a mock answers leaves by the same returns, and so needs a {@link Call} too. */
  @Override
  void beforePrologue() {
    mv.visitInsn(Opcodes.ACONST_NULL);
    mv.visitInsn(Opcodes.ICONST_0);
    mv.visitTypeInsn(Opcodes.ANEWARRAY, OBJECT);
    enter(DEAF);
  }

  private void enter(Interceptor code) {
    mv.visitLdcInsn(code.id);
    callBridge("enter", "(Ljava/lang/Object;[Ljava/lang/Object;I)Ljava/lang/Object;");
    mv.visitVarInsn(Opcodes.ASTORE, method().spareLocal());
  }

  @Override
  protected void onEntry() {
    WovenMethod method = method();
    if (method.isStatic()) {
      loadOwnClass();
    } else {
      loadSelfIf(!method.isConstructor());
    }
    loadArguments();
    enter(interceptor);
    if (!method.isConstructor()) {
      Label run = new Label();
      mv.visitVarInsn(Opcodes.ALOAD, method.spareLocal());
      callBridge("isAnswered", "(Ljava/lang/Object;)Z");
      mv.visitJumpInsn(Opcodes.IFEQ, run);
      mv.visitInsn(Opcodes.ACONST_NULL);
      leave();
      mv.visitInsn(Type.getReturnType(method.descriptor()).getOpcode(Opcodes.IRETURN));
      mv.visitLabel(run);
      Object[] locals = latestLocals != null ? latestLocals : localsOnEntry();
      visitFrame(Opcodes.F_NEW, locals.length, locals, 0, new Object[0]);
      mv.visitInsn(Opcodes.NOP); // The method may begin with a frame of its own.
    }
    mv.visitLabel(start);
  }

  @Override
  protected void beforeReturn() {
    box(Type.getReturnType(method().descriptor()));
    leave();
  }

  @Override
  public void visitFrame(
      int type, int localCount, Object[] locals, int stackCount, Object[] stack) {
    List<Object> all = new ArrayList<>(Arrays.asList(locals).subList(0, localCount));
    latestLocals = all.toArray();
    int slots = 0;
    for (Object local : all) {
      slots += Opcodes.LONG.equals(local) || Opcodes.DOUBLE.equals(local) ? 2 : 1;
    }
    all.addAll(Collections.nCopies(method().spareLocal() - slots, Opcodes.TOP));
    all.add(OBJECT);
    super.visitFrame(type, all.size(), all.toArray(), stackCount, stack);
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    if (!method().isConstructor()) {
      // Declared last, so that the method's own handlers come first.
      Label handler = new Label();
      mv.visitTryCatchBlock(start, handler, handler, null);
      mv.visitLabel(handler);
      visitFrame(Opcodes.F_NEW, 0, new Object[0], 1, new Object[] {"java/lang/Throwable"});
      mv.visitInsn(Opcodes.DUP);
      mv.visitVarInsn(Opcodes.ALOAD, method().spareLocal());
      callBridge("fail", "(Ljava/lang/Throwable;Ljava/lang/Object;)V");
      mv.visitInsn(Opcodes.ATHROW);
    }
    super.visitMaxs(maxStack, method().spareLocal() + 1);
  }

  /** Turns the boxed result on the stack into what the method is to return. */
  private void leave() {
    loadSelfIf(method().isConstructor());
    mv.visitVarInsn(Opcodes.ALOAD, method().spareLocal());
    callBridge(
        "leave", "(Ljava/lang/Object;Ljava/lang/Object;Ljava/lang/Object;)Ljava/lang/Object;");
    Type type = Type.getReturnType(method().descriptor());
    if (type.getSort() == Type.VOID) {
      mv.visitInsn(Opcodes.POP);
    } else if (type.getSort() < BOXES.size()) {
      mv.visitTypeInsn(Opcodes.CHECKCAST, boxOf(type));
      mv.visitMethodInsn(
          Opcodes.INVOKEVIRTUAL, boxOf(type), type.getClassName() + "Value", "()" + type, false);
    } else {
      mv.visitTypeInsn(Opcodes.CHECKCAST, type.getInternalName());
    }
  }

  /** Class files from before Java 5 cannot hold a class constant. */
  private void loadOwnClass() {
    String lookup = "java/lang/invoke/MethodHandles$Lookup";
    mv.visitMethodInsn(
        Opcodes.INVOKESTATIC,
        "java/lang/invoke/MethodHandles",
        "lookup",
        "()L" + lookup + ";",
        false);
    mv.visitMethodInsn(Opcodes.INVOKEVIRTUAL, lookup, "lookupClass", "()Ljava/lang/Class;", false);
  }

  private void loadSelfIf(boolean available) {
    if (available) {
      mv.visitVarInsn(Opcodes.ALOAD, 0);
    } else {
      mv.visitInsn(Opcodes.ACONST_NULL);
    }
  }

  private void loadArguments() {
    Type[] types = Type.getArgumentTypes(method().descriptor());
    mv.visitLdcInsn(types.length);
    mv.visitTypeInsn(Opcodes.ANEWARRAY, OBJECT);
    int slot = method().isStatic() ? 0 : 1;
    for (int i = 0; i < types.length; slot += types[i++].getSize()) {
      mv.visitInsn(Opcodes.DUP);
      mv.visitLdcInsn(i);
      mv.visitVarInsn(types[i].getOpcode(Opcodes.ILOAD), slot);
      box(types[i]);
      mv.visitInsn(Opcodes.AASTORE);
    }
  }

  private Object[] localsOnEntry() {
    List<Object> locals = new ArrayList<>();
    if (!method().isStatic()) {
      locals.add(method().owner());
    }
    for (Type type : Type.getArgumentTypes(method().descriptor())) {
      locals.add(
          switch (type.getSort()) {
            case Type.LONG -> Opcodes.LONG;
            case Type.FLOAT -> Opcodes.FLOAT;
            case Type.DOUBLE -> Opcodes.DOUBLE;
            case Type.OBJECT, Type.ARRAY -> type.getInternalName();
            default -> Opcodes.INTEGER;
          });
    }
    return locals.toArray();
  }

  private void box(Type type) {
    if (type.getSort() == Type.VOID) {
      mv.visitInsn(Opcodes.ACONST_NULL);
    } else if (type.getSort() < BOXES.size()) {
      mv.visitMethodInsn(
          Opcodes.INVOKESTATIC,
          boxOf(type),
          "valueOf",
          "(" + type + ")L" + boxOf(type) + ";",
          false);
    }
  }

  private static String boxOf(Type primitive) {
    return "java/lang/" + BOXES.get(primitive.getSort());
  }
}
