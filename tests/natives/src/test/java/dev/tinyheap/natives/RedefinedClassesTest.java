package dev.tinyheap.natives;

import static org.assertj.core.api.Assertions.assertThat;

import dev.tinyheap.heap.Heap;
import dev.tinyheap.heap.Section;
import dev.tinyheap.junit.Leaks;
import dev.tinyheap.junit.TinyHeap;
import java.lang.instrument.ClassDefinition;
import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.List;
import net.bytebuddy.agent.ByteBuddyAgent;
import net.bytebuddy.dynamic.ClassFileLocator;
import net.bytebuddy.jar.asm.ClassReader;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.junit.jupiter.api.Test;

/** A mock, a debugger or a sweep may change a loaded class, and with it each instruction's line. */
@TinyHeap(leaks = Leaks.IGNORE)
class RedefinedClassesTest {
  private final List<ByteBuffer> buffers = new ArrayList<>();

  private static final class Library {
    static int allocate(List<ByteBuffer> into) {
      return lineAfter(into.add(ByteBuffer.allocateDirect(8)));
    }

    private static int lineAfter(boolean unused) {
      return new Throwable().getStackTrace()[1].getLineNumber();
    }
  }

  @Test
  void aLaterAllocationHasItsNewLine(Heap heap) throws Exception {
    for (int shift : List.of(100, 200)) {
      moveLines(shift);
      int line = Library.allocate(buffers);
      assertThat(linesIn(heap)).last().isEqualTo(line);
    }
  }

  @Test
  void anEarlierAllocationKeepsItsLine(Heap heap) throws Exception {
    moveLines(300);
    int line = Library.allocate(buffers);
    moveLines(400);
    assertThat(linesIn(heap)).containsExactly(line);
  }

  private static List<Integer> linesIn(Heap heap) {
    return heap.sections().stream()
        .filter(Section::taken)
        .flatMap(block -> block.stack().stream())
        .filter(frame -> frame.getClassName().equals(Library.class.getName()))
        .map(StackTraceElement::getLineNumber)
        .toList();
  }

  private static void moveLines(int shift) throws Exception {
    ClassWriter writer = new ClassWriter(0);
    ClassVisitor mover =
        new ClassVisitor(Opcodes.ASM9, writer) {
          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] thrown) {
            return new MethodVisitor(
                api, super.visitMethod(access, name, descriptor, signature, thrown)) {
              @Override
              public void visitLineNumber(int line, Label start) {
                super.visitLineNumber(line + shift, start);
              }
            };
          }
        };
    new ClassReader(ClassFileLocator.ForClassLoader.read(Library.class)).accept(mover, 0);
    ByteBuddyAgent.install()
        .redefineClasses(new ClassDefinition(Library.class, writer.toByteArray()));
  }
}
