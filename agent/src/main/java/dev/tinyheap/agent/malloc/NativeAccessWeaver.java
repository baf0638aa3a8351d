package dev.tinyheap.agent.malloc;

import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.check.Access;
import java.util.Map;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;

/**
 * Checks the reads and writes that a binding has native code make. It knows such a method by its
 * name, and by an address as its first argument.
 */
public class NativeAccessWeaver extends Weaver {
  private static final int ADDRESS = "32".equals(System.getProperty("sun.arch.data.model")) ? 4 : 8;
  private static final int READ = Access.READ | Access.SCOPED;
  private static final int WRITE = Access.WRITE | Access.SCOPED;

  /** A string has at least its terminator. */
  private static final Map<String, Integer> WIDTHS =
      Map.ofEntries(
          Map.entry("Byte", 1),
          Map.entry("Short", 2),
          Map.entry("Char", 2),
          Map.entry("Int", 4),
          Map.entry("Float", 4),
          Map.entry("Long", 8),
          Map.entry("Double", 8),
          Map.entry("Address", ADDRESS),
          Map.entry("Pointer", ADDRESS),
          Map.entry("String", 1),
          Map.entry("WideString", 1),
          Map.entry("StringLength", 1));

  @Override
  protected final void onEntry() {
    String name = method().name();
    String descriptor = method().descriptor();
    if (descriptor.startsWith("(JJJ)") && (name.equals("copyMemory") || name.equals("memCopy"))) {
      checkRange(0, 2, 1, READ);
      checkRange(1, 2, 1, WRITE);
    } else if (descriptor.startsWith("(JJB)") && name.equals("setMemory")) {
      checkRange(0, 1, 1, WRITE);
    } else if (descriptor.startsWith("(JIJ)") && name.equals("memSet")) {
      checkRange(0, 2, 1, WRITE);
    } else if (descriptor.startsWith("(J") && name.matches("(get|put|set).*|read|write")) {
      int mode = name.startsWith("get") || name.equals("read") ? READ : WRITE;
      Integer width = WIDTHS.get(name.substring(3).replace("Unaligned", ""));
      if (descriptor.matches("\\(J\\[[BSCIFJD]II\\).*")) {
        checkRange(0, 3, widthOf(Type.getArgumentTypes(descriptor)[1].getElementType()), mode);
      } else if (width != null
          || (name.equals("getZeroTerminatedByteArray") && descriptor.startsWith("(J)"))) {
        loadAddress(0);
        mv.visitLdcInsn(width == null ? 1L : (long) width);
        check(mode);
      }
    }
  }

  private static int widthOf(Type primitive) {
    return switch (primitive.getSort()) {
      case Type.BYTE -> 1;
      case Type.SHORT, Type.CHAR -> 2;
      case Type.INT, Type.FLOAT -> 4;
      default -> 8;
    };
  }

  private void checkRange(int address, int count, long width, int mode) {
    loadAddress(address);
    load(count);
    mv.visitLdcInsn(width);
    mv.visitInsn(Opcodes.LMUL);
    check(mode | Access.BULK);
  }

  /** Pushes what {@link #check} needs before the length. */
  protected void loadAddress(int argument) {
    mv.visitInsn(Opcodes.ACONST_NULL);
    load(argument);
  }

  protected void check(int mode) {
    mv.visitLdcInsn(mode);
    callBridge("access", "(Ljava/lang/Object;JJI)V");
  }

  /** Pushes an argument as a long. */
  protected final void load(int argument) {
    Type[] types = Type.getArgumentTypes(method().descriptor());
    int slot = method().isStatic() ? 0 : 1;
    for (int i = 0; i < argument; i++) {
      slot += types[i].getSize();
    }
    mv.visitVarInsn(types[argument].getOpcode(Opcodes.ILOAD), slot);
    if (types[argument].getSize() == 1) {
      mv.visitInsn(Opcodes.I2L);
    }
  }
}
