package dev.tinyheap.agent.files;

import static java.util.Objects.requireNonNull;
import static java.util.Objects.requireNonNullElse;

import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import java.io.File;
import java.io.FileInputStream;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.invoke.MethodHandles;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.LinkOption;
import java.nio.file.Path;
import java.nio.file.spi.FileSystemProvider;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import net.bytebuddy.jar.asm.Type;
import org.jspecify.annotations.Nullable;

/**
 * Hooks every way of the JDK's to a file by its path, and leads them through a {@link FileOverlay}.
 */
public final class FileGuard {
  private static final Pattern OF_FILE =
      Pattern.compile(
          "exists|is(Directory|File|Hidden)|can\\w+|length|lastModified|get\\w+Space|getCanonicalPath|normalizedList|createNewFile|delete(OnExit)?|mkdir|renameTo|set\\w+");

  private final ThreadLocal<Boolean> busy = new ThreadLocal<>();
  private volatile @Nullable FileOverlay overlay;

  /** Installs the hooks, which do nothing until {@link #open}. */
  public FileGuard(Transformer transformer, Internals internals)
      throws ReflectiveOperationException, UnmodifiableClassException {
    // A class loader looks at files, so it must not be needed on the way into a hook.
    MethodHandles.lookup().ensureInitialized(Call.class);
    List<Hook> hooks = new ArrayList<>();
    for (Method method : methods()) {
      hooks.add(
          Hook.jdk(Type.getInternalName(method.getDeclaringClass()))
              .on(method.getName(), Type.getMethodDescriptor(method))
              .around(new FileOperation(this, method, internals.unreflect(method))));
    }
    transformer.add(hooks);
    String misfit = transformer.misfitAmong(hooks);
    if (misfit != null) {
      throw new IllegalStateException("TinyHeap cannot protect your files on this JDK: " + misfit);
    }
  }

  private static List<Method> methods() throws ReflectiveOperationException {
    Class<?> path = Path.of("").getClass();
    List<Method> methods =
        new ArrayList<>(
            List.of(
                FileInputStream.class.getDeclaredMethod("open", String.class),
                FileOutputStream.class.getDeclaredMethod("open", String.class, boolean.class),
                RandomAccessFile.class.getDeclaredMethod("open", String.class, int.class),
                Runtime.class.getDeclaredMethod("load0", Class.class, String.class),
                File.class.getMethod("createTempFile", String.class, String.class, File.class),
                path.getMethod("toRealPath", LinkOption[].class)));
    for (Method method : Class.forName("java.nio.file.TempFileHelper").getDeclaredMethods()) {
      if (method.getName().startsWith("createTemp")) {
        methods.add(method);
      }
    }
    for (Method method : File.class.getDeclaredMethods()) {
      if (OF_FILE.matcher(method.getName()).matches()) {
        methods.add(method);
      }
    }
    for (Class<?> type = FileSystems.getDefault().provider().getClass();
        type != FileSystemProvider.class;
        type = type.getSuperclass()) {
      for (Method method : type.getDeclaredMethods()) {
        if (Modifier.isPublic(method.getModifiers())
            && !method.isBridge()
            && !Modifier.isAbstract(method.getModifiers())
            && List.of(method.getParameterTypes()).contains(Path.class)) {
          methods.add(method);
        }
      }
    }
    return methods;
  }

  /** Puts a new overlay in place, and proves that it works. Its folder must be a real path. */
  public void open(Path folder) throws IOException {
    Path probe = folder.resolveSibling(folder.getFileName() + "-probe");
    overlay = new FileOverlay(folder);
    Files.writeString(Files.createDirectory(probe).resolve("nio"), "");
    new FileOutputStream(probe.resolve("io").toFile()).close();
    boolean seen = requireNonNullElse(probe.toFile().list(), new String[0]).length == 2;
    reset(false);
    if (!seen || Files.exists(probe)) {
      overlay = null;
      Folders.delete(probe);
      throw new IllegalStateException(
          "TinyHeap cannot protect your files on this JDK: its hooks have no effect.");
    }
  }

  /** Gives the JVM the real files back. */
  public void close() {
    reset(false);
    overlay = null;
  }

  /** Does {@link FileOverlay#reset}. */
  public void reset(boolean showNewFiles) {
    bypass(() -> requireNonNull(overlay).reset(showNewFiles));
  }

  /** Returns the entries whose changes only this JVM's Java code can see. */
  public List<Path> changes() {
    return requireNonNull(overlay).changes();
  }

  /** Runs code on the real files. */
  public void bypass(Runnable work) {
    boolean entered = enter() != null;
    try {
      work.run();
    } finally {
      if (entered) {
        leave();
      }
    }
  }

  /**
   * Returns null if the call is to pass, as one that the overlay or an outer operation makes.
   * Otherwise {@link #leave} must follow.
   */
  @Nullable FileOverlay enter() {
    FileOverlay current = overlay;
    if (current == null || busy.get() != null) {
      return null;
    }
    busy.set(true);
    return current;
  }

  void leave() {
    busy.remove();
  }
}
