package dev.tinyheap.heap.stack;

import dev.tinyheap.heap.memory.UnsafeMemory;
import dev.tinyheap.heap.text.Text;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.List;
import java.util.ServiceLoader;
import org.jspecify.annotations.Nullable;

/**
 * Which frames are whose. Classes are named in full, with {@code *} for any text. The rules are
 * filled in once, before the first stack is captured.
 */
public final class FrameRules {
  /** A service that knows the classes that this package does not. */
  public interface Provider {
    void describeFrames(FrameRules rules);
  }

  /** What the rules say about one class. */
  record Facts(
      FrameKind kind,
      boolean shown,
      boolean allocator,
      boolean mayUnload,
      List<ContextRule> contexts) {
    int contextOf(String method) {
      int bits = method.equals("<clinit>") ? CallContext.INITIALIZER.bit() : 0;
      for (ContextRule rule : contexts) {
        bits |= matches(rule.method, method) ? rule.context.bit() : 0;
      }
      return bits;
    }
  }

  record ContextRule(CallContext context, String type, String method) {}

  private record KindRule(FrameKind kind, String type) {}

  private static final ProtectionDomain OUR_JAR = FrameRules.class.getProtectionDomain();
  private static final List<String> JDK = List.of("java.*", "javax.*", "jdk.*", "sun.*");
  private static volatile @Nullable FrameRules current;

  private final List<KindRule> kinds = new ArrayList<>();
  private final List<ContextRule> contexts = new ArrayList<>();
  private final List<String> noise = new ArrayList<>();
  private final List<String> allocators = new ArrayList<>();
  private final ClassValue<Facts> facts =
      new ClassValue<>() {
        @Override
        protected Facts computeValue(Class<?> type) {
          return workOut(type);
        }
      };

  private FrameRules(Iterable<Provider> providers) {
    // A heap's own buffer is no test's allocation.
    kind(FrameKind.JDK_MEMORY, UnsafeMemory.class.getName());
    kind(FrameKind.CONDUIT, "java.lang.invoke.*", "java.lang.reflect.*", "jdk.internal.reflect.*");
    hide("java.util.stream.*");

    for (Provider provider : providers) {
      provider.describeFrames(this);
    }
  }

  /** Takes the rules from this provider, which spares the search for one. */
  public static void use(Provider provider) {
    current = new FrameRules(List.of(provider));
  }

  public static FrameRules current() {
    FrameRules rules = current;
    if (rules == null) {
      rules = new FrameRules(ServiceLoader.load(Provider.class, Provider.class.getClassLoader()));
      current = rules;
    }
    return rules;
  }

  /** Gives classes a kind. The first rule that matches a class wins. */
  public void kind(FrameKind kind, String... types) {
    for (String type : types) {
      kinds.add(new KindRule(kind, type));
    }
  }

  public void context(CallContext context, String type, String method) {
    contexts.add(new ContextRule(context, type, method));
  }

  /** Leaves classes out of reports. */
  public void hide(String... types) {
    noise.addAll(List.of(types));
  }

  /** Names classes that every allocation of a kind passes, and so say nothing of who wanted it. */
  public void allocator(String... types) {
    allocators.addAll(List.of(types));
  }

  /** Native frames count too: they differ with each compiler, so no baseline may depend on them. */
  public boolean isAllocator(StackTraceElement frame) {
    return isJdk(frame) || isNative(frame) || matchesAny(allocators, frame.getClassName());
  }

  /** Tells whether a frame is of a native library's function. */
  public static boolean isNative(StackTraceElement frame) {
    return Text.NATIVE_CODE.equals(frame.getFileName());
  }

  public static boolean isJdk(StackTraceElement frame) {
    return matchesAny(JDK, frame.getClassName());
  }

  /** Returns the classes that are on allocations' stacks, but never among their frames. */
  public List<String> leftOut() {
    List<String> types = new ArrayList<>(noise);
    kinds.stream().filter(rule -> !rule.kind.isCaller()).forEach(rule -> types.add(rule.type));
    return types;
  }

  Facts of(Class<?> type) {
    return facts.get(type);
  }

  private Facts workOut(Class<?> type) {
    FrameKind kind = kindOf(type);
    List<ContextRule> own = new ArrayList<>(0);
    for (ContextRule rule : contexts) {
      if (matches(rule.type, type.getName())) {
        own.add(rule);
      }
    }
    return new Facts(
        kind,
        !type.isHidden() && !matchesAny(noise, type.getName()),
        matchesAny(allocators, type.getName()),
        WeakFrame.isNeededFor(type),
        own);
  }

  private FrameKind kindOf(Class<?> type) {
    String name = type.getName();
    for (KindRule rule : kinds) {
      if (matches(rule.type, name)) {
        return rule.kind;
      }
    }
    // Tests may share our package names, so the name alone does not make a class ours.
    if (name.startsWith("dev.tinyheap.") && type.getProtectionDomain() == OUR_JAR) {
      return FrameKind.OURS;
    }
    ClassLoader loader = type.getClassLoader();
    return loader == null || loader == ClassLoader.getPlatformClassLoader()
        ? FrameKind.JDK
        : FrameKind.USER;
  }

  private static boolean matchesAny(List<String> patterns, String name) {
    for (String pattern : patterns) {
      if (matches(pattern, name)) {
        return true;
      }
    }
    return false;
  }

  /** Compiling these as regular expressions would show in the install time. */
  private static boolean matches(String pattern, String name) {
    return matches(pattern, 0, name, 0);
  }

  private static boolean matches(String pattern, int inPattern, String name, int inName) {
    int star = pattern.indexOf('*', inPattern);
    int literal = (star < 0 ? pattern.length() : star) - inPattern;
    if (!name.regionMatches(inName, pattern, inPattern, literal)) {
      return false;
    }
    if (star < 0 || star == pattern.length() - 1) {
      return star >= 0 || inName + literal == name.length();
    }
    char first = pattern.charAt(star + 1);
    for (int from = name.indexOf(first, inName + literal);
        from >= 0;
        from = name.indexOf(first, from + 1)) {
      if (matches(pattern, star + 1, name, from)) {
        return true;
      }
    }
    return false;
  }
}
