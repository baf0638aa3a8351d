package dev.tinyheap.heap.stack;

import java.lang.StackWalker.StackFrame;
import java.lang.invoke.MethodType;
import java.lang.ref.WeakReference;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import org.jspecify.annotations.Nullable;

/**
 * A frame that lets its class be unloaded. Stacks outlive the code that they show, and the JDK's
 * own frames would pin its class loader.
 */
final class WeakFrame implements StackFrame {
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

  /** Throws {@link TypeNotPresentException} if it names a class that is gone. */
  @Override
  public MethodType getMethodType() {
    return MethodType.fromMethodDescriptorString(descriptor, getDeclaringClass().getClassLoader());
  }

  @Override
  public String getDescriptor() {
    return descriptor;
  }

  @Override
  public String getClassName() {
    return element.getClassName();
  }

  @Override
  public String getMethodName() {
    return element.getMethodName();
  }

  @Override
  public int getByteCodeIndex() {
    return position;
  }

  @Override
  public @Nullable String getFileName() {
    return element.getFileName();
  }

  @Override
  public int getLineNumber() {
    return element.getLineNumber();
  }

  @Override
  public boolean isNativeMethod() {
    return element.isNativeMethod();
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
