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

  /** The local variable of the first argument: 0 where the accessors are static. */
  private final int first;

  private AccessWeaver(int scoped, int first) {
    this.scoped = scoped;
    this.first = first;
  }

  public static Weaver ofStaticMethods() {
    return new AccessWeaver(0, 0);
  }

  public static Weaver plain() {
    return new AccessWeaver(0, 1);
  }

  public static Weaver scoped() {
    return new AccessWeaver(Access.SCOPED, 1);
  }

  @Override
  protected void onEntry() {
    if ((method().access() & Opcodes.ACC_PUBLIC) == 0 || method().isStatic() != (first == 0)) {
      return;
    }
    if (method().name().equals("copyMemory")) {
      checkLocations(0, Access.READ | Access.BULK, Access.WRITE | Access.BULK | Access.COPY);
      loadLocation(0, 2);
      loadLocation(1, 2);
      mv.visitVarInsn(Opcodes.LLOAD, slotOf(2, 2));
      callBridge("copied", "(Ljava/lang/Object;JLjava/lang/Object;JJ)V");
    } else if (isComparison()) {
      // At least the first bytes are read, and a null address would not get as far as the return.
      for (int i = 0; i < 2; i++) {
        mv.visitInsn(Opcodes.ICONST_0);
        checkCompared(i);
        mv.visitInsn(Opcodes.POP);
      }
    } else if (method().name().equals("copySwapMemory")) {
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

  /** A comparison stops at the first difference, so only its result says how far it has read. */
  @Override
  protected void beforeReturn() {
    for (int i = 0; isComparison() && i < 2; i++) {
      checkCompared(i);
    }
  }

  /** Checks one side of a comparison, whose result is on the stack and stays there. */
  private void checkCompared(int side) {
    mv.visitVarInsn(Opcodes.ALOAD, 1 + side);
    loadLocation(side, 2);
    mv.visitVarInsn(Opcodes.ILOAD, slotOf(2, 2));
    mv.visitVarInsn(Opcodes.ILOAD, slotOf(2, 2) + 1);
    mv.visitIntInsn(Opcodes.BIPUSH, Access.READ | Access.BULK | scoped);
    callBridge("compared", "(ILjava/lang/Object;Ljava/lang/Object;JIII)I");
  }

  private boolean isComparison() {
    return method().name().equals("vectorizedMismatch");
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
    // As through a buffer, an access that says it is unaligned may be.
    int rules = method().name().contains("Unaligned") ? Access.SCOPED : scoped;
    for (int i = 0; i < modes.length; i++) {
      if (scoped != 0) {
        mv.visitVarInsn(Opcodes.ALOAD, 1 + i);
      }
      loadLocation(i, modes.length);
      if (width == 0) {
        mv.visitVarInsn(Opcodes.LLOAD, slotOf(modes.length, modes.length));
      } else {
        mv.visitLdcInsn(width);
      }
      mv.visitIntInsn(Opcodes.BIPUSH, modes[i] | rules);
      if (scoped != 0) {
        callBridge("scopedAccess", "(Ljava/lang/Object;Ljava/lang/Object;JJI)V");
      } else {
        callBridge("access", "(Ljava/lang/Object;JJI)V");
      }
    }
  }

  /** Pushes the base, which may be null, and the offset of one of the method's locations. */
  private void loadLocation(int index, int locations) {
    int slot = slotOf(index, locations);
    if (hasBases(locations)) {
      mv.visitVarInsn(Opcodes.ALOAD, slot++);
    } else {
      mv.visitInsn(Opcodes.ACONST_NULL);
    }
    mv.visitVarInsn(Opcodes.LLOAD, slot);
  }

  private int slotOf(int index, int locations) {
    return first + scopes(locations) + index * (hasBases(locations) ? 3 : 2);
  }

  private boolean hasBases(int locations) {
    return Type.getArgumentTypes(method().descriptor())[scopes(locations)].getSort() == Type.OBJECT;
  }

  private int scopes(int locations) {
    return scoped == 0 ? 0 : locations;
  }
}
