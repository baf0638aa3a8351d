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
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * Notes who is given a buffer, as {@code touch} tells Netty's own leak detector. A pipeline does so
 * for each handler, which therefore costs no stack.
 */
public final class Touches {
  private static final int LONGEST_HINT = 200;

  private final ByteBufs buffers;
  private final Internals internals;
  private final ClassValue<Shape> shapes =
      new ClassValue<>() {
        @Override
        protected Shape computeValue(Class<?> type) {
          try {
            return shapeOf(type);
          } catch (LinkageError fieldOfAbsentLibrary) {
            return new Shape(false, null, null, List.of());
          }
        }
      };

  /**
   * The fields that matter here, of whichever class.
   *
   * @param name that of a handler's context, and null for any other class
   * @param parts those that lead to other buffers
   */
  private record Shape(
      boolean isBuffer, @Nullable Field name, @Nullable Field handler, List<Field> parts) {}

  public Touches(ByteBufs buffers, Internals internals) {
    this.buffers = buffers;
    this.internals = internals;
  }

  public List<Hook> hooks() {
    Signal touched = Signal.of(pair -> touched(((Object[]) pair)[0], ((Object[]) pair)[1]));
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
      hooks.add(hook.with(() -> new Touching(touched, 0)).optional());
    }
    // It touches nothing if Netty's detector is off.
    Hook pipeline =
        ByteBufs.hook("channel/DefaultChannelPipeline").on("touch", "(Ljava/lang/Object;L");
    hooks.add(pipeline.with(() -> new Touching(touched, 1)).optional());
    return hooks;
  }

  /** Sends the message, which is in a local variable, with the hint in the next, as an array. */
  private static final class Touching extends Weaver {
    private final Signal signal;
    private final int message;

    Touching(Signal signal, int message) {
      this.signal = signal;
      this.message = message;
    }

    @Override
    protected void onEntry() {
      mv.visitInsn(Opcodes.ICONST_2);
      mv.visitTypeInsn(Opcodes.ANEWARRAY, "java/lang/Object");
      for (int i = 0; i < (method().descriptor().startsWith("(L") ? 2 : 1); i++) {
        mv.visitInsn(Opcodes.DUP);
        mv.visitInsn(Opcodes.ICONST_0 + i);
        mv.visitVarInsn(Opcodes.ALOAD, message + i);
        mv.visitInsn(Opcodes.AASTORE);
      }
      sendTop(signal);
      mv.visitInsn(Opcodes.POP);
    }
  }

  private static Shape shapeOf(Class<?> type) {
    boolean isContext = ByteBufs.top(type).getName().endsWith("AbstractChannelHandlerContext");
    Field name = null;
    Field handler = null;
    List<Field> parts = new ArrayList<>(0);
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      if (at.getName().contains("netty.")) {
        for (Field field : at.getDeclaredFields()) {
          name = isContext && field.getName().equals("name") ? field : name;
          handler = isContext && field.getName().equals("handler") ? field : handler;
          if (field.getName().matches("components|wrapped|buf|buffer|rootParent|content|data")
              && field.getType().getName().contains("netty.buffer.")) {
            parts.add(field);
          }
        }
      }
    }
    return new Shape(
        ByteBufs.top(type).getName().endsWith("netty.buffer.ByteBuf"), name, handler, parts);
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
    if (hint == null || shape == null || shape.name == null) {
      return null;
    }
    Object handler = shape.handler == null ? null : internals.read(shape.handler, hint);
    return new History.Handler(
        (handler != null ? handler : hint).getClass().getName(),
        String.valueOf(internals.read(shape.name, hint)));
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
        forEachLoan(internals.read(shape.parts.get(i), message), action);
      }
    }
  }
}
