package dev.tinyheap.heap.stack;

import java.lang.StackWalker.StackFrame;
import java.lang.ref.WeakReference;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/**
 * A frame that lets its class be unloaded. Stacks outlive the code that they show, and the JDK's
 * own frames would pin its class loader.
 */
final class WeakFrame implements CopiedFrame {
  /** Keeps the keys of a class's methods for just as long as the class lives. */
  private static final ClassValue<Map<Object, Object>> KEYS =
      new ClassValue<>() {
        @Override
        protected Map<Object, Object> computeValue(Class<?> type) {
          return new ConcurrentHashMap<>();
        }
      };

  /** Stands for a class that is gone. */
  private static final class Unloaded {}

  private final WeakReference<Class<?>> type;
  private final WeakReference<Object> method;
  private final StackTraceElement element;
  private final String descriptor;
  private final int position;

  WeakFrame(StackFrame frame, Object key) {
    Object earlier = KEYS.get(frame.getDeclaringClass()).putIfAbsent(key, key);
    type = new WeakReference<>(frame.getDeclaringClass());
    method = new WeakReference<>(earlier != null ? earlier : key);
    element = frame.toStackTraceElement();
    descriptor = frame.getDescriptor();
    position = frame.getByteCodeIndex();
  }

  /** Tells whether a class could be unloaded while TinyHeap is not. */
  static boolean isNeededFor(Class<?> type) {
    ClassLoader loader = type.getClassLoader();
    ClassLoader lasting = WeakFrame.class.getClassLoader();
    while (lasting != null && lasting != loader) {
      lasting = lasting.getParent();
    }
    return type.isHidden() || lasting != loader;
  }

  boolean isOf(Object key) {
    return key.equals(method.get());
  }

  @Override
  public Class<?> getDeclaringClass() {
    Class<?> known = type.get();
    return known != null ? known : Unloaded.class;
  }

  @Override
  public String getDescriptor() {
    return descriptor;
  }

  @Override
  public int getByteCodeIndex() {
    return position;
  }

  @Override
  public StackTraceElement toStackTraceElement() {
    return element;
  }

  @Override
  public String toString() {
    return element.toString();
  }
}
