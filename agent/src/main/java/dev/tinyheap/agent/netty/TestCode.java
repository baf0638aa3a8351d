package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.weave.ClassRewriter;
import java.io.IOException;
import java.io.InputStream;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import net.bytebuddy.jar.asm.AnnotationVisitor;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Reads a test to see whether it expects an exception. However it does, with {@code catch}, with
 * {@code expected =} or by looking into a future, it has to name the exception's class. The test is
 * its method with its lambdas, its anonymous classes and the helpers in its own class.
 */
final class TestCode {
  private final Class<?> test;
  private final String exception;

  /** The test's class, and those whose methods it calls as its own. */
  private final List<String> family = new ArrayList<>();

  private final Set<Part> seen = new HashSet<>();
  private final Deque<Part> unread = new ArrayDeque<>();
  private boolean named;

  /** The methods of a class that have this name, or all of them. */
  private record Part(String type, @Nullable String method) {}

  private TestCode(Class<?> test, Class<?> exception) {
    this.test = test;
    this.exception = Type.getInternalName(exception);
    for (Class<?> outer = test; outer != null; outer = outer.getEnclosingClass()) {
      for (Class<?> at = outer; at != null && at != Object.class; at = at.getSuperclass()) {
        family.add(Type.getInternalName(at));
      }
    }
  }

  static boolean names(Class<?> test, String method, Class<?> exception) {
    TestCode code = new TestCode(test, exception);
    code.follow(Type.getInternalName(test), method);
    while (!code.named && !code.unread.isEmpty()) {
      code.read(code.unread.remove());
    }
    return code.named;
  }

  private void follow(String owner, String method) {
    List<Part> parts =
        family.contains(owner)
            ? family.stream().map(type -> new Part(type, method)).toList()
            : family.contains(owner.replaceFirst("(\\$[0-9]+)+$", ""))
                ? List.of(new Part(owner, null))
                : List.of();
    parts.stream().filter(seen::add).forEach(unread::add);
  }

  private void read(Part part) {
    ClassVisitor methods =
        new ClassVisitor(Opcodes.ASM9) {
          @Override
          public @Nullable MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] thrown) {
            return part.method == null || part.method.equals(name) ? new Mentions() : null;
          }
        };
    try (InputStream file = test.getResourceAsStream("/" + part.type + ".class")) {
      if (file != null) {
        ClassRewriter.reader(file.readAllBytes())
            .accept(methods, ClassReader.SKIP_DEBUG | ClassReader.SKIP_FRAMES);
      }
    } catch (IOException | IllegalArgumentException | IndexOutOfBoundsException unreadable) {
      // It names nothing that we know of, and Netty's exception must get through.
    }
  }

  private boolean isException(@Nullable Object constant) {
    return constant instanceof Type type && type.getInternalName().equals(exception);
  }

  private final class Mentions extends MethodVisitor {
    /** The class as a literal, until {@code assertThrows} takes it: we see what that catches. */
    private boolean literal;

    Mentions() {
      super(Opcodes.ASM9);
    }

    @Override
    public AnnotationVisitor visitAnnotation(String descriptor, boolean visible) {
      return new AnnotationVisitor(Opcodes.ASM9) {
        @Override
        public void visit(String name, Object value) {
          named |= isException(value);
        }

        @Override
        public AnnotationVisitor visitArray(String name) {
          return this;
        }
      };
    }

    @Override
    public void visitTryCatchBlock(Label start, Label end, Label handler, String type) {
      named |= exception.equals(type);
    }

    @Override
    public void visitTypeInsn(int opcode, String type) {
      named |= exception.equals(type);
    }

    @Override
    public void visitLdcInsn(Object constant) {
      if (isException(constant)) {
        named |= literal;
        literal = true;
      }
    }

    @Override
    public void visitMethodInsn(
        int opcode, String owner, String name, String descriptor, boolean isInterface) {
      if (owner.matches("org/(junit|testng)/.*") && name.matches("(assert|expect)Throws.*")) {
        literal = false;
      }
      follow(owner, name);
    }

    @Override
    public void visitInvokeDynamicInsn(
        String name, String descriptor, Handle bootstrap, Object... arguments) {
      for (Object argument : arguments) {
        if (argument instanceof Handle body) {
          follow(body.getOwner(), body.getName());
        }
      }
    }

    @Override
    public void visitEnd() {
      named |= literal;
    }
  }
}
