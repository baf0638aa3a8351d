package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.weave.ClassRewriter;
import dev.tinyheap.heap.stack.FrameRules;
import java.io.IOException;
import java.io.InputStream;
import java.lang.StackWalker.StackFrame;
import java.lang.reflect.Method;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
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
 * its method with its lambdas, its anonymous classes and the helpers in its own class. Only around
 * a release in the method itself is a wider {@code catch} as deliberate.
 */
final class TestExpectations {
  private static final int NO_LINE = Integer.MIN_VALUE;

  /** Not {@code Throwable}, which the compiler catches for try-with-resources. */
  private static final Set<String> WIDER =
      Set.of(
          "java/lang/IllegalStateException", "java/lang/RuntimeException", "java/lang/Exception");

  private final Class<?> test;
  private final String exception;

  /** The test's class, and those whose methods it calls as its own. */
  private final List<String> family = new ArrayList<>();

  private final Set<Part> seen = new HashSet<>();
  private final Deque<Part> unread = new ArrayDeque<>();
  private boolean named;

  /** Where the method itself made the release, if it did. */
  private int releaseLine;

  /** The methods of a class that have this name, or all of them. */
  private record Part(String type, @Nullable String method) {}

  private TestExpectations(Class<?> test, Class<?> exception, int releaseLine) {
    this.releaseLine = releaseLine;
    this.test = test;
    this.exception = Type.getInternalName(exception);
    for (Class<?> outer = test; outer != null; outer = outer.getEnclosingClass()) {
      for (Class<?> at = outer; at != null && at != Object.class; at = at.getSuperclass()) {
        family.add(Type.getInternalName(at));
      }
    }
  }

  /**
   * Reads the test's method, and that at the bottom of the frames, which may be a fixture.
   *
   * @param frames empty unless the exception is thrown on the test's own thread
   */
  static boolean expects(@Nullable Method test, List<StackFrame> frames, Class<?> exception) {
    if (frames.isEmpty()) {
      return test != null
          && new TestExpectations(test.getDeclaringClass(), exception, NO_LINE)
              .expects(test.getName());
    }
    StackFrame outermost = frames.get(frames.size() - 1);
    boolean direct =
        frames.subList(0, frames.size() - 1).stream()
            .allMatch(frame -> FrameRules.current().isAllocator(frame.toStackTraceElement()));
    int line = direct ? outermost.getLineNumber() : NO_LINE;
    return new TestExpectations(outermost.getDeclaringClass(), exception, line)
        .expects(outermost.getMethodName());
  }

  private boolean expects(String method) {
    follow(Type.getInternalName(test), method);
    while (!named && !unread.isEmpty()) {
      read(unread.remove());
      releaseLine = NO_LINE; // The first part is the method itself.
    }
    return named;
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
        ClassRewriter.reader(file.readAllBytes()).accept(methods, ClassReader.SKIP_FRAMES);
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

    // The try blocks with a wider catch.
    private final List<Label> starts = new ArrayList<>();
    private final List<Label> ends = new ArrayList<>();
    private int openBlocks;
    private int line;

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
      if (type != null && WIDER.contains(type)) {
        starts.add(start);
        ends.add(end);
      }
    }

    @Override
    public void visitLabel(Label label) {
      openBlocks += Collections.frequency(starts, label) - Collections.frequency(ends, label);
    }

    @Override
    public void visitLineNumber(int number, Label start) {
      line = number;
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
      named |= openBlocks > 0 && line == releaseLine && name.equals("release");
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
