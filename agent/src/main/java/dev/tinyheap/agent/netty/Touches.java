package dev.tinyheap.agent.netty;

import dev.tinyheap.agent.watch.Loan;
import dev.tinyheap.agent.watch.PoolRouter;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.text.Text;
import java.lang.reflect.Field;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * Notes who is given a buffer, as {@code touch} tells Netty's own leak detector. A pipeline does so
 * for each handler, which therefore costs no stack.
 */
public final class Touches {
  private static final int LONGEST_HINT = 200;
  private static final Set<String> PARTS =
      Set.of("components", "wrapped", "buf", "buffer", "rootParent", "content", "data");

  private final ByteBufs buffers;
  private final Internals internals;
  private final ClassValue<Shape> shapes =
      new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
          try {
            return shapeOf(type);
          } catch (LinkageError fieldOfAbsentLibrary) {
            return new Shape(false, 0, 0, List.of());
          }
        }
      };

  /**
   * Where the fields lie that matter here, in whichever class; 0 if there is none.
   *
   * @param name that of a handler's context
   * @param parts those that lead to other buffers
   */
  private record Shape(boolean isBuffer, long name, long handler, List<Long> parts) {}

  public Touches(ByteBufs buffers, Internals internals) {
    this.buffers = buffers;
    this.internals = internals;
  }

  public List<Hook> hooks() {
    Signal touched =
        new Signal() {
          @Override
          public void receive(Object pair, long willBeTouched, long second, long third) {
            if (willBeTouched == 0) {
              touched(((Object[]) pair)[0], ((Object[]) pair)[1]);
            }
          }
        };
    List<Hook> hooks = new ArrayList<>();
    // None of these passes a touch on.
    for (String kind :
        List.of(
            "AbstractReferenceCounted",
            "Composite",
            "SimpleLeakAware",
            "AdvancedLeakAware",
            "AdvancedLeakAwareComposite")) {
      Hook hook = ByteBufs.hook("buffer/" + kind + "ByteBuf").on("touch", "(");
      hooks.add(hook.with(() -> new Touching(touched)).optional());
    }
    // It touches nothing if Netty's detector is off.
    Hook pipeline =
        ByteBufs.hook("channel/DefaultChannelPipeline").on("touch", "(Ljava/lang/Object;L");
    hooks.add(pipeline.with(() -> new Touching(touched)).optional());
    return hooks;
  }

  /** Sends a message and its hint, as an array. */
  private static final class Touching extends Weaver {
    private final Signal signal;

    Touching(Signal signal) {
      this.signal = signal;
    }

    @Override
    protected void onEntry() {
      if (method().owner().endsWith("ByteBuf")) {
        mv.visitInsn(Opcodes.LCONST_0);
        sendFrom(0);
      }
    }

    /** A pipeline's flag says whether it is going to call {@code touch}. */
    @Override
    public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
      super.visitFieldInsn(opcode, owner, name, descriptor);
      if (opcode == Opcodes.GETFIELD && name.equals("touch") && descriptor.equals("Z")) {
        mv.visitInsn(Opcodes.DUP);
        mv.visitInsn(Opcodes.I2L);
        sendFrom(1);
      }
    }

    private void sendFrom(int messageLocal) {
      mv.visitInsn(Opcodes.LCONST_0);
      mv.visitInsn(Opcodes.LCONST_0);
      mv.visitInsn(Opcodes.ICONST_2);
      mv.visitTypeInsn(Opcodes.ANEWARRAY, "java/lang/Object");
      for (int i = 0; i < (method().descriptor().startsWith("(L") ? 2 : 1); i++) {
        mv.visitInsn(Opcodes.DUP);
        mv.visitInsn(Opcodes.ICONST_0 + i);
        mv.visitVarInsn(Opcodes.ALOAD, messageLocal + i);
        mv.visitInsn(Opcodes.AASTORE);
      }
      mv.visitLdcInsn(signal.id());
      callBridge("signal", "(JJJLjava/lang/Object;I)V");
    }
  }

  private Shape shapeOf(Class<?> type) {
    Map<String, Long> named = new HashMap<>();
    List<Long> parts = new ArrayList<>(0);
    boolean isContext = false;
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      isContext |= at.getName().endsWith("netty.channel.AbstractChannelHandlerContext");
      // Unsafe gives no offsets for these two kinds of class.
      if (at.getName().contains("netty.") && !at.isHidden() && !at.isRecord()) {
        for (Field field : at.getDeclaredFields()) {
          if (!Modifier.isStatic(field.getModifiers()) && !field.getType().isPrimitive()) {
            named.put(field.getName(), internals.offsetOf(field));
            if (PARTS.contains(field.getName())
                && field.getType().getName().contains("netty.buffer.")) {
              parts.add(internals.offsetOf(field));
            }
          }
        }
      }
    }
    return isContext
        ? new Shape(false, named.getOrDefault("name", 0L), named.getOrDefault("handler", 0L), parts)
        : new Shape(ByteBufs.top(type).getName().endsWith("netty.buffer.ByteBuf"), 0, 0, parts);
  }

  /** Hears of a buffer or any other message, and of the hint, which may be a handler's context. */
  private void touched(@Nullable Object message, @Nullable Object hint) {
    History.Handler handler = handlerOf(hint);
    forEachLoan(
        message,
        loan -> {
          if (handler != null) {
            loan.history().passTo(handler);
          } else {
            loan.history().add(loan.step(History.Action.TOUCHED, describe(hint)));
          }
        });
  }

  private History.@Nullable Handler handlerOf(@Nullable Object hint) {
    Shape shape = hint == null ? null : shapes.get(hint.getClass());
    if (hint == null || shape == null || shape.name == 0) {
      return null;
    }
    Object handler = shape.handler == 0 ? null : internals.referenceAt(hint, shape.handler);
    return new History.Handler(
        (handler != null ? handler : hint).getClass().getName(),
        String.valueOf(internals.referenceAt(hint, shape.name)));
  }

  /** Only the JDK's own values are asked for their text, since other code may do anything. */
  private static String describe(@Nullable Object hint) {
    if (hint == null) {
      return "";
    }
    String text =
        hint instanceof String || hint instanceof Integer || hint instanceof Long
            ? hint.toString()
            : hint instanceof Enum<?> constant ? constant.name() : null;
    return text != null
        ? " with the hint " + Text.quote(Text.shorten(text, LONGEST_HINT))
        : " with a " + hint.getClass().getName();
  }

  /** Finds the buffers inside wrappers, slices, composites and Netty's own messages. */
  private void forEachLoan(@Nullable Object message, Consumer<Loan> action) {
    if (message instanceof Object[] components) {
      for (Object component : components) {
        forEachLoan(component, action);
      }
    } else if (message != null) {
      Shape shape = shapes.get(message.getClass());
      Object root = shape.isBuffer ? buffers.unwrap(message) : null;
      Loan loan = root == null ? null : PoolRouter.loanOf(root, buffers);
      if (loan != null) {
        action.accept(loan);
      }
      for (int i = 0; root == null && i < shape.parts.size(); i++) {
        forEachLoan(internals.referenceAt(message, shape.parts.get(i)), action);
      }
    }
  }
}
