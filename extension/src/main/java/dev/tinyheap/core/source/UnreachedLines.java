package dev.tinyheap.core.source;

import dev.tinyheap.agent.code.ClassOutline;
import dev.tinyheap.core.finding.Coverage;
import dev.tinyheap.heap.stack.FramePatterns;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Finds the project's lines that allocate, but did not in any test. A line allocates if it calls an
 * allocator, or a method of the project's that allocates and may return the memory.
 */
public final class UnreachedLines {
  /** Each is a class and a method. Packages are open at the front, since libraries get shaded. */
  private static final Pattern ALLOCATORS =
      Pattern.compile(
          String.join(
              "|",
              "(sun|jdk\\.internal)\\.misc\\.Unsafe\\.(re)?allocateMemory",
              "java\\.nio\\.ByteBuffer\\.allocateDirect",
              "java\\.nio\\.channels\\.FileChannel\\.map",
              "java\\.lang\\.foreign\\.(Arena|SegmentAllocator)\\.allocate\\w*",
              "java\\.util\\.zip\\.(Inflater|Deflater|GZIP\\w+Stream)\\.<init>",
              ".*netty\\.buffer\\.(\\w*ByteBufAllocator\\.(direct|io|heap)?[bB]uffer|Unpooled\\.directBuffer)",
              ".*arrow\\.memory\\.\\w*Allocator\\.buffer",
              ".*arrow\\.vector\\..*\\.(allocateNew(Safe)?|reAlloc)",
              ".*agrona\\.(UnsafeApi\\.(re)?allocateMemory|BufferUtil\\.allocateDirectAligned)",
              ".*jetty\\.io\\.\\w*ByteBufferPool.*\\.acquire",
              "com\\.sun\\.jna\\.(Memory\\.<init>|Native\\.malloc)",
              "jnr\\.ffi\\.Memory\\.allocateDirect",
              "com\\.kenai\\.jffi\\.MemoryIO\\.allocateMemory",
              "org\\.lwjgl\\.system\\.MemoryUtil\\.n?mem(Aligned)?(Alloc|Calloc|Realloc)\\w*"));

  private static final Pattern RETURNS_MEMORY =
      Pattern.compile("<init>.*|.*\\)(\\[*J|\\[*L(?!java/lang/(String|Boolean|Integer|Void);).*)");

  private final Map<String, ClassOutline> classes = new HashMap<>();
  private final Set<StackTraceElement> reached = new HashSet<>();

  /** Each is a class, a method and a descriptor. */
  private final Set<List<String>> wrappers = new HashSet<>();

  private UnreachedLines(Coverage coverage, List<ClassOutline> outlines) {
    outlines.forEach(type -> classes.putIfAbsent(type.name, type));
    coverage.allocated.forEach(frame -> reached.add(withoutFile(frame)));
  }

  /**
   * Searches the coverage's own class path, and more.
   *
   * @param only the methods to search, or null for all
   * @param changes the same
   * @param testCode the classes to leave out, or null
   */
  public static void addTo(
      Coverage coverage,
      List<Path> more,
      @Nullable FramePatterns only,
      @Nullable List<ChangedFile> changes,
      @Nullable FramePatterns testCode)
      throws IOException {
    if (changes != null && changes.isEmpty()) {
      return;
    }
    UnreachedLines search =
        new UnreachedLines(
            coverage,
            CompiledClasses.all(
                Stream.concat(coverage.classPath.stream().map(Path::of), more.stream())
                    .distinct()
                    .toList()));
    // Nothing is made to fail in an initializer.
    List<ClassOutline.Method> methods =
        search.classes.values().stream()
            .flatMap(type -> type.methods.stream())
            .filter(method -> !method.name.equals("<clinit>"))
            .toList();
    search.findWrappers(methods);
    Stream<ClassOutline.Method> changed =
        changes == null
            ? methods.stream()
            : changes.stream()
                .flatMap(
                    file ->
                        file
                            .changedAmong(
                                methods.stream()
                                    .filter(method -> file.isSourceOf(method.owner))
                                    .toList())
                            .stream());
    for (ClassOutline.Method method :
        changed
            .filter(each -> only == null || only.matchAny(List.of(each.at(0))))
            .filter(each -> testCode == null || !testCode.matchAny(List.of(each.at(0))))
            .toList()) {
      for (ClassOutline.Call call : method.calls) {
        if (!method.isBridge && search.allocates(call) && !search.isReached(method, call.line())) {
          coverage.addUnreached(method.at(call.line()));
        }
      }
    }
  }

  /** A method that was seen to allocate is a wrapper, whichever allocator it uses. */
  private void findWrappers(List<ClassOutline.Method> methods) {
    List<ClassOutline.Method> open = new ArrayList<>(methods);
    open.removeIf(method -> !RETURNS_MEMORY.matcher(method.name + method.descriptor).matches());
    boolean found = true;
    while (found) {
      found =
          open.removeIf(
              method -> {
                boolean wraps =
                    method.lines.stream().anyMatch(line -> isReached(method, line))
                        || method.calls.stream().anyMatch(this::allocates);
                if (wraps) {
                  declarers(method)
                      .forEach(type -> wrappers.add(List.of(type, method.name, method.descriptor)));
                }
                return wraps;
              });
    }
  }

  /** A call through an interface of the project's may come to any method that implements it. */
  private Stream<String> declarers(ClassOutline.Method method) {
    return withSupertypes(method.owner.name)
        .filter(
            type ->
                type == method.owner
                    || (!method.name.equals("<init>")
                        && declares(type, method.name, method.descriptor)))
        .map(type -> type.name);
  }

  private boolean allocates(ClassOutline.Call call) {
    if (!classes.containsKey(call.owner())) {
      return ALLOCATORS.matcher(call.owner() + "." + call.name()).matches();
    }
    // The line that makes a lambda is not on the stack of its allocations.
    return !call.name().contains("lambda$")
        && withSupertypes(call.owner())
            .filter(type -> declares(type, call.name(), call.descriptor()))
            .limit(1)
            .anyMatch(
                type -> wrappers.contains(List.of(type.name, call.name(), call.descriptor())));
  }

  private static boolean declares(ClassOutline type, String name, String descriptor) {
    return type.methods.stream()
        .anyMatch(method -> method.name.equals(name) && method.descriptor.equals(descriptor));
  }

  private Stream<ClassOutline> withSupertypes(String name) {
    return Stream.ofNullable(classes.get(name))
        .flatMap(
            type ->
                Stream.concat(
                    Stream.of(type), type.supertypes.stream().flatMap(this::withSupertypes)));
  }

  private boolean isReached(ClassOutline.Method method, int line) {
    return reached.contains(withoutFile(method.at(line)));
  }

  private static StackTraceElement withoutFile(StackTraceElement frame) {
    return new StackTraceElement(
        frame.getClassName(), frame.getMethodName(), null, frame.getLineNumber());
  }
}
