package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.check.Access;
import java.util.Map;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;

/**
 * Checks the reads and writes of a class whose accessors are named like {@code Unsafe}'s. Their
 * arguments are their scopes if they have any, their locations, then a length or a value.
 */
public final class AccessWeaver extends Weaver {
  private static final Map<String, Integer> WIDTHS =
      Map.of(
          "Boolean", 1, "Byte", 1, "Short", 2, "Char", 2, "Int", 4, "Float", 4, "Long", 8, "Double",
          8, "Address", 8);

  private final int scoped;

  private AccessWeaver(int scoped) {
    this.scoped = scoped;
  }

  public static Weaver plain() {
    return new AccessWeaver(0);
  }

  public static Weaver scoped() {
    return new AccessWeaver(Access.SCOPED);
  }

  @Override
  protected void onEntry() {
    if ((method().access() & Opcodes.ACC_PUBLIC) == 0 || method().isStatic()) {
      return;
    }
    if (method().name().equals("copyMemory") || method().name().equals("copySwapMemory")) {
      checkLocations(0, Access.READ | Access.BULK, Access.WRITE | Access.BULK);
    } else if (method().name().equals("setMemory")) {
      checkLocations(0, Access.WRITE | Access.BULK);
    } else {
      for (Map.Entry<String, Integer> type : WIDTHS.entrySet()) {
        if (method().name().contains(type.getKey())) {
          checkValue(type.getValue());
        }
      }
    }
  }

  private void checkValue(int width) {
    if (method().name().startsWith("getAnd") || method().name().contains("ompareAnd")) {
      checkLocations(width, Access.READ | Access.WRITE);
    } else if (method().name().startsWith("get")) {
      checkLocations(width, Access.READ);
    } else if (method().name().startsWith("put")) {
      checkLocations(width, Access.WRITE);
    }
  }

  /** Checks one location for each mode. With a width of 0, the length follows the locations. */
  private void checkLocations(long width, int... modes) {
    int scopes = scoped == 0 ? 0 : modes.length;
    boolean hasBase = Type.getArgumentTypes(method().descriptor())[scopes].getSort() == Type.OBJECT;
    int slotsEach = hasBase ? 3 : 2;
    for (int i = 0; i < modes.length; i++) {
      int location = 1 + scopes + i * slotsEach;
      if (scopes > 0) {
        mv.visitVarInsn(Opcodes.ALOAD, 1 + i);
      }
      if (hasBase) {
        mv.visitVarInsn(Opcodes.ALOAD, location);
      } else {
        mv.visitInsn(Opcodes.ACONST_NULL);
      }
      mv.visitVarInsn(Opcodes.LLOAD, location + slotsEach - 2);
      if (width == 0) {
        mv.visitVarInsn(Opcodes.LLOAD, 1 + scopes + modes.length * slotsEach);
      } else {
        mv.visitLdcInsn(width);
      }
      mv.visitIntInsn(Opcodes.BIPUSH, modes[i] | scoped);
      if (scopes > 0) {
        callBridge("scopedAccess", "(Ljava/lang/Object;Ljava/lang/Object;JJI)V");
      } else {
        callBridge("access", "(Ljava/lang/Object;JJI)V");
      }
    }
  }
}
