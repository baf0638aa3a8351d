package dev.tinyheap.agent.files;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;
import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Interceptor;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.RandomAccessFile;
import java.lang.invoke.MethodHandle;
import java.lang.reflect.Array;
import java.lang.reflect.InvocationTargetException;
import java.lang.reflect.Method;
import java.lang.reflect.Proxy;
import java.nio.file.DirectoryIteratorException;
import java.nio.file.DirectoryStream;
import java.nio.file.FileSystems;
import java.nio.file.Files;
import java.nio.file.InvalidPathException;
import java.nio.file.Path;
import java.nio.file.StandardCopyOption;
import java.nio.file.StandardOpenOption;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Runs in place of one method of the JDK that takes paths, and calls it with those of the overlay.
 */
final class FileOperation extends Interceptor {
  private final FileGuard guard;
  private final Method method;
  private final MethodHandle original;

  FileOperation(FileGuard guard, Method method, MethodHandle original) {
    this.guard = guard;
    this.method = method;
    this.original = original.asFixedArity();
  }

  @Override
  protected void before(Call call) {
    FileOverlay overlay = guard.enter();
    if (overlay == null) {
      return;
    }
    try {
      List<@Nullable Object> operands = new ArrayList<>();
      if (!call.isStatic()) {
        operands.add(call.self());
      }
      for (int i = 0; i < method.getParameterCount(); i++) {
        operands.add(call.argument(i));
      }
      call.answer(run(overlay, operands));
    } catch (Throwable thrown) {
      call.answer(refusal(thrown));
    } finally {
      guard.leave();
    }
  }

  /** Where a copy cannot be made, {@link File}'s methods say no in their own way. */
  private @Nullable Object refusal(Throwable thrown) {
    if (!(thrown instanceof IOException) || method.getExceptionTypes().length > 0) {
      throw Rethrow.unchecked(thrown);
    }
    return method.getReturnType().isPrimitive()
        ? Array.get(Array.newInstance(method.getReturnType(), 1), 0)
        : null;
  }

  private @Nullable Object run(FileOverlay overlay, List<@Nullable Object> operands)
      throws Throwable {
    boolean follows = operands.stream().noneMatch(operand -> has(operand, NOFOLLOW_LINKS));
    return switch (method.getName()) {
      case "normalizedList" ->
          overlay.namesIn(overlay.resolve(pathOf(operands.get(0)), true)).toArray(new String[0]);
      case "newDirectoryStream" -> {
        Path folder = pathOf(operands.get(1));
        yield new Listing(
            folder,
            overlay.namesIn(overlay.resolve(folder, true)),
            requireNonNull(operands.get(2)));
      }
      case "toRealPath" -> {
        Object real = invoke(overlay, operands);
        yield overlay.hasChanges() ? overlay.resolve(pathOf(operands.get(0)), follows) : real;
      }
      case "deleteOnExit" -> null; // The overlay will be gone by then.
      case "getCanonicalPath" ->
          overlay.hasChanges() && isValid(requireNonNull(operands.get(0)))
              ? overlay.canonical(pathOf(operands.get(0)).toAbsolutePath()).toString()
              : original.invokeWithArguments(operands);
      case "getFileAttributeView" -> view(overlay, operands, follows);
      case "createTempFile", "createTempDirectory" -> temporary(overlay, operands);
      default -> invoke(overlay, operands);
    };
  }

  private @Nullable Object invoke(FileOverlay overlay, List<@Nullable Object> operands)
      throws Throwable {
    List<@Nullable Object> redirected = new ArrayList<>(operands);
    boolean takesName = method.getName().equals("open") || method.getName().equals("load0");
    int[] paths =
        IntStream.range(0, operands.size())
            .filter(
                i ->
                    operands.get(i) instanceof Path
                        || operands.get(i) instanceof File
                        || (takesName && operands.get(i) instanceof String))
            .toArray();
    // A target comes first, since its copy may take the source along.
    for (int index = paths.length - 1; index >= 0; index--) {
      Object operand = requireNonNull(operands.get(paths[index]));
      if (isValid(operand)) {
        FileAccess access = accessTo(index, operands);
        Path given = pathOf(operand);
        Path place = overlay.prepare(given, access, followsLink(access, operands));
        if (!place.equals(given)) {
          redirected.set(
              paths[index],
              takesName ? place.toString() : operand instanceof File ? place.toFile() : place);
        }
      }
    }
    return original.invokeWithArguments(redirected);
  }

  /**
   * Says what the method does to its first or second path. One that is not named here only reads.
   */
  private FileAccess accessTo(int index, List<@Nullable Object> operands) {
    boolean replaces =
        operands.stream().anyMatch(operand -> has(operand, StandardCopyOption.REPLACE_EXISTING));
    return switch (method.getName()) {
      case "open" ->
          operands.get(0) instanceof FileOutputStream
                  || (operands.get(0) instanceof RandomAccessFile
                      && ((int) requireNonNull(operands.get(2)) & 2) != 0)
              ? FileAccess.WRITE
              : FileAccess.READ;
      case "newByteChannel", "newFileChannel", "newAsynchronousFileChannel" ->
          Stream.of(
                      StandardOpenOption.WRITE,
                      StandardOpenOption.APPEND,
                      StandardOpenOption.DELETE_ON_CLOSE)
                  .anyMatch(option -> has(operands.get(2), option))
              ? FileAccess.WRITE
              : FileAccess.READ;
      case "createNewFile", "mkdir", "createDirectory" -> FileAccess.CREATE;
      case "createSymbolicLink" -> index == 0 ? FileAccess.CREATE : FileAccess.NONE;
      case "createLink" -> index == 0 ? FileAccess.CREATE : FileAccess.WRITE;
      case "delete", "deleteIfExists" -> FileAccess.DELETE;
      // A target keeps its content, in case the operation fails.
      case "move", "renameTo" -> FileAccess.MOVE;
      case "copy" -> index == 0 ? FileAccess.READ : replaces ? FileAccess.MOVE : FileAccess.CREATE;
      default -> method.getName().startsWith("set") ? FileAccess.WRITE : FileAccess.READ;
    };
  }

  private boolean followsLink(FileAccess access, List<@Nullable Object> operands) {
    return (access == FileAccess.READ || access == FileAccess.WRITE)
        && !method.getName().equals("readSymbolicLink")
        && operands.stream().noneMatch(operand -> has(operand, NOFOLLOW_LINKS));
  }

  /** A view is made for a path, and only its later calls tell whether that is to change. */
  private @Nullable Object view(
      FileOverlay overlay, List<@Nullable Object> operands, boolean follows) throws Throwable {
    if (original.invokeWithArguments(operands) == null) {
      return null;
    }
    Class<?> type = (Class<?>) requireNonNull(operands.get(2));
    return Proxy.newProxyInstance(
        type.getClassLoader(),
        new Class<?>[] {type},
        (proxy, called, arguments) -> {
          boolean entered = guard.enter() != null;
          try {
            FileAccess access =
                called.getName().matches("set.*|write|delete") ? FileAccess.WRITE : FileAccess.READ;
            List<@Nullable Object> redirected = new ArrayList<>(operands);
            if (entered) {
              redirected.set(1, overlay.prepare(pathOf(operands.get(1)), access, follows));
            }
            return called.invoke(original.invokeWithArguments(redirected), arguments);
          } catch (InvocationTargetException e) {
            throw e.getTargetException();
          } finally {
            if (entered) {
              guard.leave();
            }
          }
        });
  }

  /**
   * What goes into the system's folder goes into the overlay's own. Any other is made there, and
   * then moved.
   */
  private Object temporary(FileOverlay overlay, List<@Nullable Object> operands) throws Throwable {
    boolean isFile = method.getDeclaringClass() == File.class;
    int at = isFile ? 2 : 0;
    Object folder = operands.get(at);
    List<@Nullable Object> redirected = new ArrayList<>(operands);
    redirected.set(at, isFile ? overlay.temporaryFolder().toFile() : overlay.temporaryFolder());
    Path made = pathOf(original.invokeWithArguments(redirected));
    if (folder != null
        && !overlay
            .resolve(pathOf(folder), true)
            .equals(overlay.resolve(Path.of(System.getProperty("java.io.tmpdir", "")), true))) {
      Path wanted = pathOf(folder).resolve(requireNonNull(made.getFileName()));
      Files.move(made, overlay.prepare(wanted, FileAccess.CREATE, false));
      made = wanted;
    }
    return isFile ? made.toFile() : made;
  }

  private static boolean has(@Nullable Object options, Object option) {
    return (options instanceof Object[] array && Arrays.asList(array).contains(option))
        || (options instanceof Set<?> set && set.contains(option));
  }

  /** The JDK refuses the others itself. To it, the empty name is no file. */
  private static boolean isValid(Object operand) {
    try {
      return pathOf(operand).getFileSystem() == FileSystems.getDefault()
          && (operand instanceof Path || !operand.toString().isEmpty());
    } catch (InvalidPathException e) {
      return false;
    }
  }

  private static Path pathOf(@Nullable Object operand) {
    return operand instanceof Path path ? path : Path.of(requireNonNull(operand).toString());
  }

  /**
   * Is never a {@link java.nio.file.SecureDirectoryStream}, through which files can be deleted past
   * the overlay.
   */
  private static final class Listing implements DirectoryStream<Path> {
    private final Stream<Path> entries;

    @SuppressWarnings("unchecked")
    Listing(Path folder, List<String> names, Object filter) {
      entries =
          names.stream()
              .map(folder::resolve)
              .filter(
                  entry -> {
                    try {
                      return ((DirectoryStream.Filter<Path>) filter).accept(entry);
                    } catch (IOException e) {
                      throw new DirectoryIteratorException(e);
                    }
                  });
    }

    @Override
    public Iterator<Path> iterator() {
      return entries.iterator();
    }

    @Override
    public void close() {}
  }
}
