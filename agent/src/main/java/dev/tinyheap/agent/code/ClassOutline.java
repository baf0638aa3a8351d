package dev.tinyheap.agent.code;

import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.agent.weave.ClassRewriter;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableSet;
import java.util.TreeSet;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.AnnotationVisitor;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Which lines a class file's methods have, and what they call. Class names have dots. */
public final class ClassOutline {
  /** A call, or a reference to a method. */
  public record Call(String owner, String name, String descriptor, int line) {}

  /** One method. An abstract one has no lines. */
  public static final class Method {
    public final ClassOutline owner;
    public final String name;
    public final String descriptor;
    public final NavigableSet<Integer> lines = new TreeSet<>();
    public final List<Call> calls = new ArrayList<>();
    public final List<String> annotations = new ArrayList<>();
    public final boolean isBridge;

    private Method(ClassOutline owner, String name, String descriptor, boolean isBridge) {
      this.owner = owner;
      this.name = name;
      this.descriptor = descriptor;
      this.isBridge = isBridge;
    }

    public StackTraceElement at(int line) {
      return new StackTraceElement(owner.name, name, owner.file, line);
    }
  }

  public final String name;
  public final List<String> supertypes;
  public final List<Method> methods = new ArrayList<>();

  /** The name of its source file, or "". */
  public String file = "";

  public ClassOutline(byte[] classFile) {
    ClassReader reader = ClassRewriter.reader(classFile);
    name = dotted(reader.getClassName());
    supertypes =
        Stream.concat(Stream.ofNullable(reader.getSuperName()), Stream.of(reader.getInterfaces()))
            .map(ClassOutline::dotted)
            .toList();
    reader.accept(
        new ClassVisitor(Opcodes.ASM9) {
          @Override
          public void visitSource(@Nullable String source, @Nullable String debug) {
            file = requireNonNullElse(source, "");
          }

          @Override
          public MethodVisitor visitMethod(
              int access, String method, String descriptor, String signature, String[] exceptions) {
            methods.add(
                new Method(
                    ClassOutline.this, method, descriptor, (access & Opcodes.ACC_BRIDGE) != 0));
            return new Recorder(methods.get(methods.size() - 1));
          }
        },
        ClassReader.SKIP_FRAMES);
  }

  private static String dotted(String internalName) {
    return internalName.replace('/', '.');
  }

  private static final class Recorder extends MethodVisitor {
    private final Method method;
    private int line;

    Recorder(Method method) {
      super(Opcodes.ASM9);
      this.method = method;
    }

    @Override
    public @Nullable AnnotationVisitor visitAnnotation(String descriptor, boolean visible) {
      method.annotations.add(dotted(descriptor.substring(1, descriptor.length() - 1)));
      return null;
    }

    @Override
    public void visitLineNumber(int number, Label start) {
      line = number;
      method.lines.add(number);
    }

    @Override
    public void visitMethodInsn(
        int opcode, String owner, String name, String descriptor, boolean isInterface) {
      method.calls.add(new Call(dotted(owner), name, descriptor, line));
    }

    @Override
    public void visitInvokeDynamicInsn(
        String name, String descriptor, Handle bootstrap, Object... arguments) {
      for (Object argument : arguments) {
        if (argument instanceof Handle body && body.getTag() >= Opcodes.H_INVOKEVIRTUAL) {
          visitMethodInsn(0, body.getOwner(), body.getName(), body.getDesc(), false);
        }
      }
    }
  }
}
