package dev.tinyheap.agent.weave;

import java.nio.charset.StandardCharsets;
import java.util.HashSet;
import java.util.Set;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * Finds where a method's own code begins, if Mockito has put its own first. The JVM lets whichever
 * agent came last write outermost, but a hook must not hear of a call that a mock answers.
 */
final class MockPrologue extends MethodVisitor {
  private static final String DISPATCHER = "/MockMethodDispatcher";

  /** The first branch after one of these calls leads to the method's own code. */
  private static final Set<String> QUESTIONS =
      Set.of("handle", "handleStatic", "isConstructorMock");

  private final boolean hasFrames;
  private final Runnable atOwnCode;
  private boolean asked;
  private @Nullable Label ownCode;
  private boolean awaitsFrame;

  MockPrologue(@Nullable MethodVisitor out, boolean hasFrames, Runnable atOwnCode) {
    super(Opcodes.ASM9, out);
    this.hasFrames = hasFrames;
    this.atOwnCode = atOwnCode;
  }

  /** Returns the name and descriptor of each method that has such a prologue. */
  static Set<String> methodsIn(byte[] classFile, ClassReader reader) {
    Set<String> methods = new HashSet<>();
    if (new String(classFile, 0, reader.header, StandardCharsets.ISO_8859_1).contains(DISPATCHER)) {
      reader.accept(new Finder(methods), ClassReader.SKIP_DEBUG | ClassReader.SKIP_FRAMES);
    }
    return methods;
  }

  @Override
  public void visitMethodInsn(
      int opcode, String type, String name, String descriptor, boolean isInterface) {
    asked |= type.endsWith(DISPATCHER) && QUESTIONS.contains(name);
    super.visitMethodInsn(opcode, type, name, descriptor, isInterface);
  }

  @Override
  public void visitJumpInsn(int opcode, Label target) {
    if (asked && ownCode == null && opcode != Opcodes.GOTO) {
      ownCode = target;
    }
    super.visitJumpInsn(opcode, target);
  }

  @Override
  public void visitLabel(Label label) {
    super.visitLabel(label);
    if (label == ownCode && hasFrames) {
      awaitsFrame = true;
    } else if (label == ownCode) {
      atOwnCode.run();
    }
  }

  @Override
  public void visitFrame(
      int type, int localCount, Object[] locals, int stackCount, Object[] stack) {
    super.visitFrame(type, localCount, locals, stackCount, stack);
    if (awaitsFrame) {
      awaitsFrame = false;
      atOwnCode.run();
    }
  }

  private static final class Finder extends ClassVisitor {
    private final Set<String> methods;

    Finder(Set<String> methods) {
      super(Opcodes.ASM9);
      this.methods = methods;
    }

    @Override
    public MethodVisitor visitMethod(
        int access, String name, String descriptor, String signature, String[] exceptions) {
      return new MockPrologue(null, false, () -> methods.add(name + descriptor));
    }
  }
}
