package dev.tinyheap.agent.weave;

import net.bytebuddy.jar.asm.Opcodes;

/**
 * The method that a weaver writes into.
 *
 * @param owner the internal name of its class
 * @param spareLocal a local variable that the method does not use; -1 unless it is intercepted
 */
public record WovenMethod(
    String owner, int access, String name, String descriptor, int spareLocal) {
  public boolean isStatic() {
    return (access & Opcodes.ACC_STATIC) != 0;
  }

  boolean isConstructor() {
    return name.equals("<init>");
  }
}
