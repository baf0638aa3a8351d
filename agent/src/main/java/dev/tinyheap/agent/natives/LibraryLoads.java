package dev.tinyheap.agent.natives;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.heap.stack.AllocationStack;
import java.io.File;
import java.lang.reflect.Field;
import java.util.List;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * Notices that a JVM has native libraries of its own. Any of them may free a block from {@code
 * Unsafe}, which would end the JVM unless the {@link Interposer} were there first.
 */
public final class LibraryLoads implements Source {
  private static final String LOADER = "jdk/internal/loader/NativeLibraries";
  private static final String JDK = System.getProperty("java.home") + File.separator;

  /** The file names, for a system on which the interposer cannot list them. */
  static final Set<String> names = ConcurrentHashMap.newKeySet();

  @Override
  public List<Hook> hooks(Installation installation) {
    Interceptor loading = new Loading();
    return List.of(
        Hook.jdk(LOADER)
            .on("loadLibrary", "(Ljava/lang/Class;Ljava/io/File;)")
            .around(loading)
            .optional(),
        Hook.jdk("jdk/internal/loader/RawNativeLibraries")
            .on("load", "(Ljava/lang/String;)")
            .whenLoaded()
            .around(loading)
            .optional());
  }

  /** It has no self-test, since the JDK's own libraries do not count. */
  @Override
  public boolean isTestedAtFirstUse() {
    return true;
  }

  /** Looks for the libraries that were loaded before the hooks were in. */
  public static void findEarlierOnes(Installation installation) {
    Interposer.internals = installation.internals();
    // The JDK keeps no list of what the linker has loaded.

    boolean any = AllocationStack.hiddenFramesMatter();
    try {
      Field loaded = Class.forName(LOADER.replace('/', '.')).getDeclaredField("loadedLibraryNames");
      for (Object path :
          ((Set<?>) requireNonNull(installation.internals().read(loaded, null))).toArray()) {
        if (isUsers(path.toString())) {
          names.add(new File(path.toString()).getName());
          any = true;
        }
      }
    } catch (ReflectiveOperationException | RuntimeException otherJdk) {
      any = true;
    }
    if (any) {
      Interposer.load();
    }
  }

  /** A library that is linked into the JVM goes by a bare name. */
  private static boolean isUsers(String path) {
    return !path.startsWith(JDK) && (path.contains(File.separator) || path.contains("."));
  }

  private static final class Loading extends Interceptor {

    /** The JDK tries each folder of its search path here. */
    @Override
    protected void before(Call call) {
      List<Object> inputs = call.inputs();
      Object library = inputs.get(inputs.size() - 1);
      if (isUsers(library.toString())
          && !inputs.contains(Interposer.class)
          && !(library instanceof File file && !file.exists())) {
        Interposer.load();
        call.keep(new File(library.toString()).getName());
      }
    }

    @Override
    protected void after(Call call) {
      if (call.kept() instanceof String name && call.result() != null) {
        names.add(name);
        if (Interposer.feed() != null) {
          Interposer.refresh();
        }
      }
    }
  }
}
