package dev.tinyheap.agent.source;

import dev.tinyheap.agent.Agent;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.Api;
import java.lang.reflect.Method;
import java.util.ArrayList;
import java.util.List;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Sees Netty 4's direct buffers as they are handed out, resized and finally released. */
public final class NettySource {
  private static final String NETTY = "Netty";
  private static final String PACKAGE = "netty/buffer/";

  /** A buffer class's {@code unwrap()}, and whether its resizing and release are hooked. */
  private record Shape(@Nullable Method unwrap, boolean hooked) {}

  private static final ClassValue<Shape> SHAPES =
      new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
          Transformer transformer = Agent.installed().transformer();
          return new Shape(
              unwrapOf(type),
              transformer.hasWoven(type, "deallocate") && transformer.hasWoven(type, "capacity"));
        }
      };

  private NettySource() {}

  public static List<Hook> hooks() {
    List<Hook> hooks = new ArrayList<>();
    for (String allocator : List.of("Pooled", "Unpooled", "Adaptive")) {
      hooks.add(
          Hook.library(
              NETTY,
              PACKAGE + allocator + "ByteBufAllocator",
              "newDirectBuffer",
              "(II)L",
              () -> PoolCall.allocation(Api.NETTY)));
    }
    // Which of these declare the two methods differs by version; root() checks the outcome.
    for (String buffer :
        List.of(
            "PooledByteBuf",
            "AdaptivePoolingAllocator$AdaptiveByteBuf",
            "UnpooledDirectByteBuf",
            "UnpooledUnsafeDirectByteBuf",
            "UnpooledUnsafeNoCleanerDirectByteBuf")) {
      hooks.add(Hook.library(NETTY, PACKAGE + buffer, "capacity", "(I)L", Resize::new).optional());
      hooks.add(
          Hook.library(NETTY, PACKAGE + buffer, "deallocate", "()V", Release::new).optional());
    }
    return hooks;
  }

  /** Returns the buffer inside any wrappers, or null, with a problem noted, if it is not hooked. */
  public static @Nullable Object root(Object buffer) {
    Object inner = buffer;
    try {
      while (inner != null) {
        Shape shape = SHAPES.get(inner.getClass());
        if (shape.hooked) {
          return inner;
        }
        inner = shape.unwrap == null ? null : shape.unwrap.invoke(inner);
      }
      problem("the release of a " + buffer.getClass().getName() + " cannot be seen");
    } catch (ReflectiveOperationException e) {
      problem("a " + buffer.getClass().getName() + " cannot be unwrapped (" + e + ")");
    }
    return null;
  }

  private static void problem(String what) {
    Agent.installed().transformer().addProblem(NETTY, what);
  }

  /** Takes the method from the top of the hierarchy, where its class is public. */
  private static @Nullable Method unwrapOf(Class<?> type) {
    Class<?> top = type;
    while (top.getSuperclass() != null && top.getSuperclass() != Object.class) {
      top = top.getSuperclass();
    }
    try {
      return top.getMethod("unwrap");
    } catch (NoSuchMethodException absent) {
      return null;
    }
  }

  private static final class Resize extends PoolCall {
    @Override
    void enter() {
      mv.visitVarInsn(Opcodes.ALOAD, 0);
      mv.visitVarInsn(Opcodes.ILOAD, 1);
      mv.visitVarInsn(Opcodes.ALOAD, 0);
      mv.visitMethodInsn(Opcodes.INVOKEVIRTUAL, owner, "maxCapacity", "()I", false);
      callBridge("enterResize", "(Ljava/lang/Object;II)V");
    }
  }

  private static final class Release extends Weaver {
    @Override
    protected void onEntry() {
      mv.visitVarInsn(Opcodes.ALOAD, 0);
      callBridge("release", "(Ljava/lang/Object;)V");
    }
  }
}
