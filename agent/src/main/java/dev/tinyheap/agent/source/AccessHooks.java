package dev.tinyheap.agent.source;

import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.check.Access;
import java.util.List;
import java.util.Map;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;

/** The hooks on reads and writes: those of {@code Unsafe}, and those of buffers and segments. */
public final class AccessHooks {
  private static final Map<String, Integer> WIDTHS =
      Map.of(
          "Boolean", 1, "Byte", 1, "Short", 2, "Char", 2, "Int", 4, "Float", 4, "Long", 8, "Double",
          8, "Address", 8);

  private AccessHooks() {}

  public static List<Hook> hooks() {
    return List.of(
        Hook.jdk("sun/misc/Unsafe", null, "(", () -> new Check(0)),
        Hook.jdk(
            "jdk/internal/misc/ScopedMemoryAccess", null, "(L", () -> new Check(Access.SCOPED)));
  }

  /**
   * An accessor's arguments are its scopes if it has any, its locations, then a length or value.
   */
  private static final class Check extends Weaver {
    private final int scoped;

    Check(int scoped) {
      this.scoped = scoped;
    }

    @Override
    protected void onEntry() {
      if ((methodAccess & Opcodes.ACC_PUBLIC) == 0 || (methodAccess & Opcodes.ACC_STATIC) != 0) {
        return;
      }
      if (methodName.equals("copyMemory") || methodName.equals("copySwapMemory")) {
        checkLocations(0, Access.READ | Access.BULK, Access.WRITE | Access.BULK);
      } else if (methodName.equals("setMemory")) {
        checkLocations(0, Access.WRITE | Access.BULK);
      } else {
        for (Map.Entry<String, Integer> type : WIDTHS.entrySet()) {
          if (methodName.contains(type.getKey())) {
            checkValue(type.getValue());
          }
        }
      }
    }

    private void checkValue(int width) {
      if (methodName.startsWith("getAnd") || methodName.contains("ompareAnd")) {
        checkLocations(width, Access.READ | Access.WRITE);
      } else if (methodName.startsWith("get")) {
        checkLocations(width, Access.READ);
      } else if (methodName.startsWith("put")) {
        checkLocations(width, Access.WRITE);
      }
    }

    /** Checks one location for each mode. With a width of 0, the length follows the locations. */
    private void checkLocations(long width, int... modes) {
      int scopes = scoped == 0 ? 0 : modes.length;
      boolean hasBase = Type.getArgumentTypes(methodDescriptor)[scopes].getSort() == Type.OBJECT;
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
}
