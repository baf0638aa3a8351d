package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.agent.weave.WovenMethod;
import java.util.ArrayDeque;
import java.util.Arrays;
import java.util.Deque;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Label;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Reports each value as a method of a test gets hold of it. All of them are on top of the stack at
 * that time, so it needs no locals and no frames.
 */
final class TestCodeWeaver extends MethodVisitor {
  private static final Pattern RELEASES =
      Pattern.compile(
          "(?i)close|release|free|destroy|dispose|delete|dealloc(ate)?|unref|decref|finishAndReleaseAll");
  private static final Pattern RELEASE_HELPERS =
      Pattern.compile("(?i).*(close|release|free|destroy|dispose).*\\(L[^;]+;\\).*");
  private static final Pattern RETAINS = Pattern.compile("(?i)retain|ref|incref|addref|acquire");

  /** Classes that tests call all the time, and that do not call the library in turn. */
  private static final Pattern NO_WAY_IN =
      Pattern.compile(
          "java/lang/(String|StringBuilder|Math|Integer|Long|Double|Float|Short|Byte|Character|Boolean)|java/math/.*");

  private static final int EXTRA_STACK = 10;

  /** The signals to a listener, and the lines and names that they pass by number. */
  static final class Signals {
    private final Map<Object, Integer> ids = new ConcurrentHashMap<>();
    private volatile Object[] constants = new Object[1024];

    /** By a line's number here. Where threads race on one line, its count means little anyway. */
    private volatile int[] calls = new int[1024];

    private final Supplier<CodeObserver.@Nullable Listener> listener;
    private final Signal calling =
        signal(
            (to, none, line) -> {
              calls[(int) line]++;
              to.calling();
            });
    private final Signal number = signal((to, none, value) -> to.received(value));
    private final Signal received =
        signal((to, value, line) -> to.received(value, (CodeObserver.Line) constant(line)));
    private final Signal returning = signal((to, value, none) -> to.returning(value));
    private final Signal releasing =
        signal((to, value, name) -> to.releasing(value, (String) constant(name)));
    private final Signal handingBack = signal((to, value, none) -> to.handingBack(value));
    private final Signal retaining = signal((to, value, none) -> to.retaining(value));

    private interface Delivery {
      void deliver(CodeObserver.Listener to, Object object, long number);
    }

    Signals(Supplier<CodeObserver.@Nullable Listener> listener) {
      this.listener = listener;
    }

    private Signal signal(Delivery delivery) {
      return new Signal() {
        @Override
        public void receive(Object object, long first, long second, long third) {
          CodeObserver.Listener to = listener.get();
          if (to != null && object != null) {
            delivery.deliver(to, object, first);
          }
        }
      };
    }

    int callsFrom(CodeObserver.Line line) {
      Integer id = ids.get(line);
      int[] counts = calls;
      return id == null || id >= counts.length ? 0 : counts[id];
    }

    void forgetCalls() {
      Arrays.fill(calls, 0);
    }

    private Object constant(long id) {
      return constants[(int) id];
    }

    private synchronized int idOf(Object constant) {
      int id = ids.computeIfAbsent(constant, unused -> ids.size());
      Object[] all = id < constants.length ? constants : Arrays.copyOf(constants, 2 * id);
      all[id] = all[id] != null ? all[id] : constant;
      if (id >= calls.length) {
        calls = Arrays.copyOf(calls, all.length);
      }
      constants = all;
      return id;
    }
  }

  private final WovenMethod method;
  private final Signals signals;

  /** For each object under construction, whether a copy of it will be left on the stack. */
  private final Deque<Boolean> constructing = new ArrayDeque<>();

  private boolean justAfterNew;
  private int line;

  TestCodeWeaver(MethodVisitor out, WovenMethod method, Signals signals) {
    super(Opcodes.ASM9, out);
    this.method = method;
    this.signals = signals;
  }

  @Override
  public void visitCode() {
    super.visitCode();
    line = lineId(0);
    int slot = method.isStatic() ? 0 : 1;
    if (slot == 1 && !method.name().equals("<init>")) {
      receiveLocal(Type.getType(Object.class), 0);
    }
    for (Type type : Type.getArgumentTypes(method.descriptor())) {
      receiveLocal(type, slot);
      slot += type.getSize();
    }
  }

  @Override
  public void visitLineNumber(int number, Label start) {
    super.visitLineNumber(number, start);
    line = lineId(number);
  }

  @Override
  public void visitTypeInsn(int opcode, String type) {
    super.visitTypeInsn(opcode, type);
    justAfterNew = opcode == Opcodes.NEW;
    if (justAfterNew) {
      constructing.push(false);
    } else if (opcode == Opcodes.ANEWARRAY) {
      sendTop(signals.received, line);
    }
  }

  @Override
  public void visitIntInsn(int opcode, int operand) {
    super.visitIntInsn(opcode, operand);
    if (opcode == Opcodes.NEWARRAY && operand == Opcodes.T_LONG) {
      sendTop(signals.received, line);
    }
  }

  @Override
  public void visitVarInsn(int opcode, int local) {
    justAfterNew = false;
    super.visitVarInsn(opcode, local);
  }

  @Override
  public void visitInsn(int opcode) {
    if (justAfterNew && opcode == Opcodes.DUP) {
      constructing.pop();
      constructing.push(true);
    } else if (opcode == Opcodes.ARETURN) {
      sendTop(signals.returning, 0);
    }
    justAfterNew = false;
    super.visitInsn(opcode);
  }

  @Override
  public void visitFieldInsn(int opcode, String owner, String name, String descriptor) {
    justAfterNew = false;
    super.visitFieldInsn(opcode, owner, name, descriptor);
    if (opcode == Opcodes.GETSTATIC) {
      receiveTop(Type.getType(descriptor));
    }
  }

  @Override
  public void visitMethodInsn(
      int opcode, String owner, String name, String descriptor, boolean isInterface) {
    justAfterNew = false;
    if (opcode == Opcodes.INVOKEVIRTUAL || opcode == Opcodes.INVOKEINTERFACE) {
      noteOwnership(name, descriptor);
    }
    if (descriptor.startsWith("(L") && RELEASE_HELPERS.matcher(name + descriptor).matches()) {
      sendTop(signals.handingBack, 0);
    }
    if (!NO_WAY_IN.matcher(owner).matches()) {
      mv.visitLdcInsn((long) line);
      sendLong(signals.calling);
    }
    super.visitMethodInsn(opcode, owner, name, descriptor, isInterface);
    // With nothing under construction, this is a constructor's call of another.
    if (name.equals("<init>") && !constructing.isEmpty() && constructing.pop()) {
      sendTop(signals.received, line);
    }
    receiveTop(Type.getReturnType(descriptor));
  }

  @Override
  public void visitInvokeDynamicInsn(
      String name, String descriptor, Handle bootstrap, Object... arguments) {
    super.visitInvokeDynamicInsn(name, descriptor, bootstrap, arguments);
    receiveTop(Type.getReturnType(descriptor));
  }

  @Override
  public void visitMaxs(int maxStack, int maxLocals) {
    super.visitMaxs(maxStack + EXTRA_STACK, maxLocals);
  }

  private void noteOwnership(String name, String descriptor) {
    if (descriptor.startsWith("()") && RELEASES.matcher(name).matches()) {
      sendTop(signals.releasing, signals.idOf(name));
    } else if (descriptor.startsWith("()") && RETAINS.matcher(name).matches()) {
      sendTop(signals.retaining, 0);
    } else if (descriptor.startsWith("(I)") && RETAINS.matcher(name).matches()) {
      mv.visitInsn(Opcodes.SWAP);
      sendTop(signals.retaining, 0);
      mv.visitInsn(Opcodes.SWAP);
    }
  }

  private void receiveLocal(Type type, int slot) {
    mv.visitVarInsn(type.getOpcode(Opcodes.ILOAD), slot);
    receiveTop(type);
    mv.visitInsn(type.getSize() == 2 ? Opcodes.POP2 : Opcodes.POP);
  }

  private void receiveTop(Type type) {
    if (type.getSort() == Type.LONG) {
      mv.visitInsn(Opcodes.DUP2);
      sendLong(signals.number);
    } else if (type.getSort() >= Type.ARRAY && !type.getDescriptor().equals("Ljava/lang/String;")) {
      sendTop(signals.received, line);
    }
  }

  /** Sends the object on top of the stack, which stays there. */
  private void sendTop(Signal signal, int constant) {
    mv.visitInsn(Opcodes.DUP);
    // Each of the signal's three numbers goes under the object.
    for (long number : new long[] {constant, 0, 0}) {
      mv.visitLdcInsn(number);
      mv.visitInsn(Opcodes.DUP2_X1);
      mv.visitInsn(Opcodes.POP2);
    }
    callBridge(signal);
  }

  /** Sends the long on top of the stack, with an object that only stands for "not null". */
  private void sendLong(Signal signal) {
    mv.visitInsn(Opcodes.LCONST_0);
    mv.visitInsn(Opcodes.LCONST_0);
    mv.visitLdcInsn("");
    callBridge(signal);
  }

  private void callBridge(Signal signal) {
    mv.visitLdcInsn(signal.id());
    mv.visitMethodInsn(
        Opcodes.INVOKESTATIC, Weaver.BRIDGE, "signal", "(JJJLjava/lang/Object;I)V", false);
  }

  private int lineId(int number) {
    return signals.idOf(new CodeObserver.Line(method.owner(), method.name(), number));
  }
}
