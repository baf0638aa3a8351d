package dev.tinyheap.agent.source;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.spi.HandleClass;
import dev.tinyheap.agent.spi.Installation;
import dev.tinyheap.agent.spi.Source;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import dev.tinyheap.heap.stack.FrameRules;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.reflect.Method;
import java.lang.reflect.Modifier;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Java objects that own native memory until they are closed: those of some libraries, and a user's
 * own.
 */
final class HandleSource implements Source {
  private static final String PARAMETER = "tinyheap.handles";
  private static final String ROCKS = "org/rocksdb/";
  private static final String JAVACPP = "org/bytedeco/javacpp/";
  private static final String ZSTD = "com/github/luben/zstd/";

  /** What is wrong with each entry of the parameter that has been met, if anything. */
  private final Map<String, Optional<String>> userEntries = new HashMap<>();

  private static List<HandleClass> table() {
    List<HandleClass> rows = new ArrayList<>();
    // RocksDB clears a flag when an object is closed or native code takes it over. A failure in it
    // ends the process.
    rows.add(
        new HandleClass("RocksDB", ROCKS + "AbstractImmutableNativeReference")
            .ownedWhile("owningHandle_")
            .except("org.rocksdb.PerfContext"));
    // Here the flag is a plain field, which a spy does not share.
    rows.add(
        new HandleClass("RocksDB", ROCKS + "RocksMutableObject")
            .ownedWhile("owningHandle_")
            .closedIn("close"));
    // deallocate(false) is how a pointer is handed to native code.
    rows.add(
        new HandleClass("JavaCPP", JAVACPP + "Pointer")
            .madeIn("deallocator", "deallocator")
            .closedIn("deallocate", "releaseReference")
            .sizeIn("deallocator", "bytes")
            .leaks(LeakRule.UNLESS_GC_IS_ALLOWED, LeakRule.ONLY_IF_ALL_MUST_BE_FREED)
            .failsWith("deallocate", injected -> injected));
    for (String type : List.of("CompressCtx", "DecompressCtx", "DictCompress", "DictDecompress")) {
      LeakRule rule = type.startsWith("Dict") ? LeakRule.UNLESS_GC_IS_ALLOWED : LeakRule.ALWAYS;
      rows.add(
          new HandleClass("zstd-jni", ZSTD + "Zstd" + type)
              .closedIn("doClose")
              .leaks(rule, rule)
              .failsWith(
                  "close",
                  injected ->
                      new IllegalStateException("ZSTD_create" + type + " failed", injected)));
    }
    // The streams that have a finalizer each wrap one of these.
    for (String type :
        List.of(
            "Input",
            "Output",
            "BufferDecompressing",
            "DirectBufferCompressing",
            "DirectBufferDecompressing")) {
      rows.add(
          new HandleClass("zstd-jni", ZSTD + "Zstd" + type + "StreamNoFinalizer")
              .closedIn("close", "closeWithoutClosingParentStream")
              .alsoClosedBy(ZSTD + "BaseZstdBufferDecompressingStreamNoFinalizer")
              .leaks(LeakRule.ALWAYS, LeakRule.UNLESS_GC_IS_ALLOWED));
    }
    return rows;
  }

  @Override
  public List<String> awaitedPackages() {
    return List.of(ROCKS, JAVACPP, ZSTD);
  }

  @Override
  public List<Hook> hooks(Installation installation) {
    List<Hook> hooks = new ArrayList<>();
    for (HandleClass row : table()) {
      hooks.addAll(row.hooks(installation));
    }
    return hooks;
  }

  @Override
  public void describeFrames(FrameRules rules) {
    rules.allocator("org.rocksdb.*", "org.bytedeco.*", "com.github.luben.zstd.*");
  }

  @Override
  public void begin(WatchScope scope, Installation installation) {
    for (String entry : entriesOf(scope)) {
      Optional<String> problem;
      synchronized (userEntries) {
        if (!userEntries.containsKey(entry)) {
          userEntries.put(entry, weave(entry, installation));
        }
        problem = requireNonNull(userEntries.get(entry));
      }
      if (problem.isPresent()) {
        scope
            .omissions()
            .cannotWatch(
                PARAMETER
                    + " has the entry \""
                    + entry
                    + "\", but "
                    + problem.get()
                    + ". Give classes by their binary names, with commas between them. After each may come the methods that end its ownership, if that is not just close: com.example.Image#destroy#detach.");
      }
    }
  }

  private static List<String> entriesOf(WatchScope scope) {
    String value = scope.rules().handles();
    return value.isEmpty() ? List.of() : List.of(value.split("\\s*,\\s*"));
  }

  /** Returns what is wrong with the entry, if anything. */
  private static Optional<String> weave(String entry, Installation installation) {
    List<String> parts = List.of(entry.split("#", -1));
    List<String> closers = parts.size() == 1 ? List.of("close") : parts.subList(1, parts.size());
    try {
      Class<?> type =
          Class.forName(parts.get(0), false, Thread.currentThread().getContextClassLoader());
      if (type.isInterface()) {
        return Optional.of("that is an interface, so its objects cannot be seen being made");
      }
      HandleClass row =
          new HandleClass(type.getName(), internalName(type))
              .closedIn(closers.toArray(new String[0]))
              .leaks(LeakRule.ALWAYS, LeakRule.ALWAYS)
              .onlyIn(scope -> entriesOf(scope).contains(entry));
      for (String closer : closers) {
        Class<?> declaring = declarerOf(type, closer);
        if (declaring == null) {
          return Optional.of(
              "that class has no instance method " + closer + " with a body in Java");
        }
        row.alsoClosedBy(internalName(declaring));
      }
      installation.transformer().add(row.hooks(installation));
      return Optional.empty();
    } catch (ClassNotFoundException e) {
      return Optional.of("there is no such class");
    } catch (UnmodifiableClassException | LinkageError e) {
      return Optional.of("that class cannot be hooked (" + e + ")");
    }
  }

  private static @Nullable Class<?> declarerOf(Class<?> type, String name) {
    List<Method> methods = new ArrayList<>();
    for (Class<?> at = type; at != null; at = at.getSuperclass()) {
      methods.addAll(List.of(at.getDeclaredMethods()));
    }
    methods.addAll(List.of(type.getMethods()));
    for (Method method : methods) {
      if (method.getName().equals(name)
          && (method.getModifiers() & (Modifier.ABSTRACT | Modifier.NATIVE | Modifier.STATIC))
              == 0) {
        return method.getDeclaringClass();
      }
    }
    return null;
  }

  private static String internalName(Class<?> type) {
    return type.getName().replace('.', '/');
  }
}
