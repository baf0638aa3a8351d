package dev.tinyheap.agent.files;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.heap.stack.AllocationStack;
import java.io.File;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.reflect.Field;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/** Tells whether anything in this JVM could have reached a file past the JDK's Java code. */
public final class NativeCode {
  private volatile boolean mayHaveRun;
  private final Set<?> libraries;

  public NativeCode(Instrumentation instrumentation, Transformer transformer, Internals internals)
      throws ReflectiveOperationException, UnmodifiableClassException {
    Field names =
        Class.forName("jdk.internal.loader.NativeLibraries").getDeclaredField("loadedLibraryNames");
    libraries = (Set<?>) requireNonNull(internals.read(names, null));
    mayHaveRun =
        Stream.of(instrumentation.getAllLoadedClasses())
            .anyMatch(type -> type.getName().equals("java.lang.ProcessImpl"));
    Interceptor starting =
        new Interceptor() {
          @Override
          protected void before(Call call) {
            mayHaveRun = true;
          }
        };
    transformer.add(
        List.of(Hook.jdk("java/lang/ProcessImpl").on("start", "(").whenLoaded().around(starting)));
  }

  /**
   * Tells whether it has started a process, used the FFM linker, or loaded a library that is not
   * the JDK's.
   */
  public boolean mayHaveRun() {
    String jdk = new File(System.getProperty("java.home")).getPath();
    synchronized (libraries) {
      return mayHaveRun
          || AllocationStack.hiddenFramesMatter()
          || libraries.stream()
              .map(String::valueOf)
              .anyMatch(name -> new File(name).isAbsolute() && !name.startsWith(jdk));
    }
  }
}
