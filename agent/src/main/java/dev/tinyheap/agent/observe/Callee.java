package dev.tinyheap.agent.observe;

import java.io.Serializable;
import java.lang.reflect.Method;
import java.util.Arrays;
import java.util.Optional;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * A method or a constructor, by names that are the same in every JVM.
 *
 * @param type the name of its class, with dots
 */
public record Callee(String type, String name, String descriptor, boolean isStatic)
    implements Serializable {
  /** Is asked at each observed call, where a record's own would be slow. */
  @Override
  public int hashCode() {
    return 31 * name.hashCode() + type.hashCode();
  }

  @Override
  public boolean equals(@Nullable Object other) {
    return other instanceof Callee that
        && name.equals(that.name)
        && type.equals(that.type)
        && descriptor.equals(that.descriptor)
        && isStatic == that.isStatic;
  }

  public boolean isConstructor() {
    return name.charAt(0) == '<';
  }

  /** Tells whether the first operand of a call is the object that it is made on. */
  public boolean hasReceiver() {
    return !isStatic && !isConstructor();
  }

  /** Returns the first letter of its result's descriptor, such as V for void. */
  public char resultType() {
    return descriptor.charAt(descriptor.indexOf(')') + 1);
  }

  public boolean isDeclaredIn(Class<?> type) {
    return find(type).filter(method -> method.getDeclaringClass() == type).isPresent();
  }

  /** Finds the method as the JVM would, in its class or above. */
  Optional<Method> find(Class<?> in) {
    return Arrays.stream(in.getDeclaredMethods())
        .filter(
            method ->
                method.getName().equals(name)
                    && Type.getMethodDescriptor(method).equals(descriptor))
        .findFirst()
        .or(
            () ->
                Stream.concat(
                        Stream.ofNullable(in.getSuperclass()), Arrays.stream(in.getInterfaces()))
                    .flatMap(above -> find(above).stream())
                    .findFirst());
  }
}
