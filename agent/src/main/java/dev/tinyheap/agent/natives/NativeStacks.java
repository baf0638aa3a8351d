package dev.tinyheap.agent.natives;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.RecordedFrame;
import java.lang.module.ModuleDescriptor;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * Turns the stacks that C has taken into ours: the native frames, and the Java frames below them.
 */
final class NativeStacks {
  /** For all that we know, a native function takes an address and returns one. */
  private static final String DESCRIPTOR = "(J)J";

  /** A replaced {@code new} may reach {@code malloc} through a helper or two. */
  private static final int FRAMES_TO_NEW = 3;

  private static final int NATIVE_METHOD_LINE = -2;

  /** C's names for a native stack and a Java stack, or a method and a position in it. */
  private record Pair(long first, long second) {}

  private enum Failing {
    ALLOWED,
    NEW,
    PERHAPS_NEW
  }

  private final Map<Pair, AllocationStack> stacks = new HashMap<>();
  private final Map<Pair, Optional<RecordedFrame>> javaFrames = new HashMap<>();
  private final Map<Long, Optional<RecordedFrame>> nativeFrames = new HashMap<>();
  private final Map<Long, Failing> failing = new HashMap<>();
  private List<LoadedLibrary> libraries = List.of();
  private int version = -1;
  private long possibleNews;

  /** Declares native frames, which so count as a dependency's code whoever has called them. */
  private static final class StandIn extends ClassLoader {
    static final Class<?> TYPE = new StandIn().define();

    private Class<?> define() {
      ClassWriter writer = new ClassWriter(0);
      writer.visit(Opcodes.V17, Opcodes.ACC_PUBLIC, "NativeCode", null, "java/lang/Object", null);
      byte[] classFile = writer.toByteArray();
      return defineClass("NativeCode", classFile, 0, classFile.length);
    }
  }

  /** Returns the same list for as long as no library has come or changed. */
  synchronized List<LoadedLibrary> libraries() {
    int now = Interposer.version();
    if (now != version) {
      version = now;
      libraries = LoadedLibrary.all(libraries);
      nativeFrames.clear();
    }
    return libraries;
  }

  synchronized void forgetJavaFrames() {
    stacks.clear();
    javaFrames.clear();
  }

  synchronized AllocationStack of(long nativeStack, long javaStack) {
    Pair key = new Pair(nativeStack, javaStack);
    AllocationStack stack = stacks.get(key);
    if (stack == null) {
      stack = make(nativeStack, javaStack);
      stacks.put(key, stack);
    }
    return stack;
  }

  /**
   * Returns null for a {@code new}. Hardly any code outlives its failure, and so none is meant to.
   */
  synchronized @Nullable AllocationStack ifItMayFail(long nativeStack, long javaStack) {
    Failing answer = failing.computeIfAbsent(nativeStack, this::failingOf);
    possibleNews += answer == Failing.PERHAPS_NEW ? 1 : 0;
    return answer == Failing.ALLOWED ? of(nativeStack, javaStack) : null;
  }

  /** Counts the requests that were spared because they could not be told from a {@code new}. */
  synchronized long takePossibleNews() {
    long count = possibleNews;
    possibleNews = 0;
    return count;
  }

  private Failing failingOf(long nativeStack) {
    long[] returns = wordsOf(nativeStack);
    Failing answer = returns.length == 0 ? Failing.PERHAPS_NEW : Failing.ALLOWED;
    for (int i = 0; i < Math.min(returns.length, FRAMES_TO_NEW); i++) {
      LoadedLibrary library = libraryAt(returns[i]);
      if (library != null && library.isNewAt(returns[i] - 1 - library.base)) {
        return Failing.NEW;
      }
      if (library != null && i == 0 && library.mayHideNewAt(returns[i] - 1 - library.base)) {
        answer = Failing.PERHAPS_NEW;
      }
    }
    return answer;
  }

  private AllocationStack make(long nativeStack, long javaStack) {
    libraries();
    List<RecordedFrame> frames = new ArrayList<>();
    for (long address : wordsOf(nativeStack)) {
      nativeFrames.computeIfAbsent(address, this::nativeFrame).ifPresent(frames::add);
    }
    long[] words = wordsOf(javaStack);
    for (int i = 0; i < words.length; i += 2) {
      javaFrames
          .computeIfAbsent(new Pair(words[i], words[i + 1]), NativeStacks::javaFrame)
          .ifPresent(frames::add);
    }
    AllocationStack stack = AllocationStack.of(frames);
    return frames.stream().anyMatch(NativeStacks::isNoTests)
        ? stack.with(CallContext.INITIALIZER)
        : stack;
  }

  /** A library is being loaded, or one of our sources has the block on record already. */
  private static boolean isNoTests(RecordedFrame frame) {
    return (frame.getClassName().startsWith("jdk.internal.loader.")
            && frame.getClassName().endsWith("NativeLibraries"))
        || (frame.type() == ExternalMemory.class && frame.getMethodName().equals("unwatched"));
  }

  private static long[] wordsOf(long stack) {
    return stack == 0 ? new long[0] : Interposer.wordsOf(stack);
  }

  private @Nullable LoadedLibrary libraryAt(long address) {
    return libraries().stream()
        .filter(library -> library.contains(address))
        .findFirst()
        .orElse(null);
  }

  /** The offset is one within the call, so that {@code addr2line} gives its line. */
  private Optional<RecordedFrame> nativeFrame(long returnAddress) {
    LoadedLibrary library =
        libraries.stream().filter(each -> each.contains(returnAddress)).findFirst().orElse(null);
    if (library == null || library.role.compareTo(LoadedLibrary.Role.DEPENDENCY) < 0) {
      return Optional.empty();
    }
    long offset = returnAddress - 1 - library.base;
    long function = Interposer.functionAround(returnAddress);
    StackTraceElement element =
        library.frameAt(offset, function == 0 ? offset : function - library.base);
    return Optional.of(new RecordedFrame(StandIn.TYPE, element, DESCRIPTOR, (int) offset));
  }

  private static Optional<RecordedFrame> javaFrame(Pair place) {
    @Nullable Object[] parts = Interposer.javaFrame(place.first, place.second);
    if (parts == null) {
      return Optional.empty();
    }
    Class<?> type = (Class<?>) requireNonNull(parts[0]);
    ClassLoader loader = type.getClassLoader();
    ModuleDescriptor module = type.getModule().getDescriptor();
    StackTraceElement element =
        new StackTraceElement(
            loader == null ? null : loader.getName(),
            type.getModule().getName(),
            module == null ? null : module.rawVersion().orElse(null),
            type.getName(),
            (String) requireNonNull(parts[1]),
            (String) parts[3],
            place.second < 0 ? NATIVE_METHOD_LINE : (int) ((long[]) requireNonNull(parts[4]))[0]);
    return Optional.of(
        new RecordedFrame(type, element, (String) requireNonNull(parts[2]), (int) place.second));
  }
}
