package dev.tinyheap.heap.stack;

/** Frames that change the meaning of everything they call. */
final class CallContext {
  static final int INITIALIZER = 1;
  static final int COLLECTOR = 2;
  static final int EXITS_ON_THROW = 4;

  private CallContext() {}

  static int of(StackWalker.StackFrame frame) {
    String method = frame.getMethodName();
    if (method.equals("<clinit>")) {
      return INITIALIZER;
    }
    return switch (frame.getClassName()) {
      case "java.lang.ref.Reference$ReferenceHandler",
          "java.lang.ref.Finalizer",
          "jdk.internal.ref.CleanerImpl",
          "java.nio.BufferCleaner$CleaningRunnable" ->
          COLLECTOR;
      case "java.nio.BufferCleaner" -> method.equals("tryCleaning") ? COLLECTOR : 0;
      case "jdk.internal.ref.Cleaner" -> EXITS_ON_THROW;
      default -> 0;
    };
  }
}
