package dev.tinyheap.agent.probe;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.CodeObserver;
import dev.tinyheap.agent.spi.Rethrow;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.ClassRewriter;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.CallContext;
import dev.tinyheap.heap.stack.FramePatterns;
import java.lang.instrument.ClassFileTransformer;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.Collections;
import java.util.HashMap;
import java.util.IdentityHashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.ClassVisitor;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Weaves probes into classes as they load, and has them ask one listener at a time. */
public final class Probes implements ClassFileTransformer {
  /** Each look at a probe takes a stack, and a loop may pass one millions of times. */
  private static final int MAX_HITS = 300;

  private final Instrumentation instrumentation;
  private final CodeObserver observer;
  private final List<Probe> byId = new CopyOnWriteArrayList<>();
  private final Queue<Probe> hit = new ConcurrentLinkedQueue<>();
  private final Map<ClassLoader, ClassFile.Finder> files =
      Collections.synchronizedMap(new IdentityHashMap<>());
  private final Set<String> expanded = ConcurrentHashMap.newKeySet();
  private final Signal passed =
      new Signal() {
        @Override
        public void receive(Object receiver, long id, long second, long third) {
          pass(byId.get((int) id), receiver);
        }
      };
  private volatile @Nullable Plan plan;
  private volatile @Nullable ProbeListener listener;

  private record Plan(List<ProbeFinder> finders, CodeRoles roles, Set<String> allocatingPlaces) {}

  public Probes(Instrumentation instrumentation, CodeObserver observer) {
    this.instrumentation = instrumentation;
    this.observer = observer;
    instrumentation.addTransformer(this, true);
  }

  /**
   * Has these kinds woven into the classes that are loaded, and into those that will be.
   *
   * @param allocatingPlaces the folders and jars whose code is on the stacks of allocations
   */
  public void weave(Set<ErrorKind> kinds, CodeRoles roles, Set<String> allocatingPlaces)
      throws UnmodifiableClassException {
    Plan next =
        new Plan(
            kinds.stream().sorted().flatMap(kind -> kind.finder().stream()).toList(),
            roles,
            allocatingPlaces);
    plan = next.finders.isEmpty() ? null : next;
    if (plan != null) {
      instrumentation.retransformClasses(
          Stream.<Class<?>>of(instrumentation.getAllLoadedClasses())
              .filter(
                  type ->
                      instrumentation.isModifiableClass(type)
                          && roles.of(type).compareTo(CodeRoles.Role.TEST) >= 0
                          && links(type))
              .toArray(Class<?>[]::new));
    }
  }

  /** A class that cannot be linked never runs, and would spoil the change to all others. */
  private static boolean links(Class<?> type) {
    try {
      return type.getDeclaredConstructors() != null;
    } catch (LinkageError e) {
      return false;
    }
  }

  /** Also starts the counts of all probes again. */
  public void listen(@Nullable ProbeListener next) {
    listener = null;
    countAnew();
    listener = next;
  }

  /** Has all probes looked at again, so that one loop does not hide a helper's later callers. */
  public void countAnew() {
    for (Probe probe = hit.poll(); probe != null; probe = hit.poll()) {
      probe.hits = 0;
    }
  }

  /**
   * Does for a probe what {@link CodeObserver#link} does for a test's call. Its number is negative.
   */
  public Map.Entry<BooleanSupplier, Function<Object[], @Nullable Object>> link(int number) {
    Probe probe = byId.get(~number);
    Function<Object[], @Nullable Object> answer =
        operands -> {
          Object forced = pass(probe, null);
          return forced == null ? null : Optional.of(forced);
        };
    return Map.entry(() -> listener != null && probe.hits < MAX_HITS, answer);
  }

  /** Throws the probe's error, or returns the value that it forces, or null. */
  private @Nullable Object pass(Probe probe, @Nullable Object receiver) {
    ProbeListener to = listener;
    Plan current = plan;
    if (to == null || current == null) {
      return null;
    }
    if (probe.kind == ErrorKind.CALLBACK) {
      to.inTestCode();
    }
    WatchScope scope =
        probe.hits < MAX_HITS && to.caresFor(probe) && !ExternalMemory.isUnwatchedCall()
            ? WatchScope.current()
            : null;
    if (scope == null) {
      return null;
    }
    if (probe.hits++ == 0) {
      hit.add(probe);
    }
    if (!probe.canStrikeOn(receiver, to, observer)) {
      return null;
    }
    AllocationStack stack = AllocationStack.capture();
    FramePatterns ignore = scope.rules().ignore();
    try {
      return !stack.isIn(CallContext.INITIALIZER)
              && !stack.isIn(CallContext.COLLECTOR)
              && stack.mayThrow()
              && (ignore == null || !stack.matches(ignore))
              && probe.canStrikeBelow(stack.userFrames(), current.roles)
              && to.injects(probe, stack)
          ? probe.strike()
          : null;
    } catch (Throwable injected) {
      throw Rethrow.unchecked(injected);
    }
  }

  @Override
  public byte @Nullable [] transform(
      @Nullable ClassLoader loader,
      @Nullable String name,
      @Nullable Class<?> redefined,
      @Nullable ProtectionDomain domain,
      byte[] classFile) {
    Plan current = plan;
    if (current == null
        || loader == null
        || name == null
        || domain == null
        || ClassFile.isOfJdk(name)) {
      return null;
    }
    CodeRoles.Role role = current.roles.of(name.replace('/', '.'), domain);
    if (role == CodeRoles.Role.TOOL) {
      return null;
    }
    ProbeFinder.Scope scope =
        role == CodeRoles.Role.TEST
            ? ProbeFinder.Scope.TEST
            : current.allocatingPlaces.contains(CodeRoles.placeOf(domain))
                ? ProbeFinder.Scope.ALLOCATING_LIBRARY
                : ProbeFinder.Scope.OTHER_LIBRARY;
    try {
      ClassFile type =
          new ClassFile(classFile, files.computeIfAbsent(loader, ClassFile.Finder::new));
      List<ProbeFinder> finders =
          current.finders.stream().filter(finder -> finder.mayStrikeIn(type, scope)).toList();
      if (finders.isEmpty()) {
        return null;
      }
      boolean expands =
          scope == ProbeFinder.Scope.TEST && (redefined == null || expanded.contains(name));
      ClassFile source = expands ? MethodReferences.expandedIn(type) : type;
      byte[] woven =
          ClassRewriter.sparingLargeMethods(
              spared -> weave(source, finders, spared),
              tooLarge -> observer.couldNotWeave(name, tooLarge));
      if (expands) {
        expanded.add(name);
      }
      return woven;
    } catch (RuntimeException | LinkageError e) {
      observer.couldNotWeave(name, e);
      return null;
    }
  }

  private byte[] weave(ClassFile type, List<ProbeFinder> finders, Set<String> spared) {
    // Version 51 brought invokedynamic. A class of version 50 may have the frames that it needs.
    int version = type.reader.readUnsignedShort(6);
    boolean hasIndy =
        version > Opcodes.V1_6
            || (version == Opcodes.V1_6
                && type.code().stream().noneMatch(code -> code.lacksFrames));
    Iterator<MethodCode> methods = type.code().iterator();
    ClassWriter writer = new ClassWriter(type.reader, 0);
    type.reader.accept(
        new ClassVisitor(Opcodes.ASM9, writer) {
          @Override
          public void visit(
              int own,
              int access,
              String name,
              String signature,
              String superName,
              String[] interfaces) {
            super.visit(
                hasIndy && version == Opcodes.V1_6 ? Opcodes.V1_7 : own,
                access,
                name,
                signature,
                superName,
                interfaces);
          }

          @Override
          public MethodVisitor visitMethod(
              int access, String name, String descriptor, String signature, String[] exceptions) {
            MethodVisitor out = super.visitMethod(access, name, descriptor, signature, exceptions);
            MethodCode code = methods.next();
            if (name.equals("<clinit>") || spared.contains(name + descriptor)) {
              return out;
            }
            Map<Integer, Probe> probes = new HashMap<>();
            for (int i = 0; i < code.instructions.size(); i++) {
              for (ProbeFinder finder : finders) {
                Probe probe = finder.at(code, i);
                if (probe != null && (hasIndy || !probe.weave.needsIndy())) {
                  probes.putIfAbsent(i, probe);
                }
              }
            }
            return probes.isEmpty()
                ? out
                : new ProbeWeaver(out, code, probes, Probes.this::register, passed.id());
          }
        },
        0);
    return writer.toByteArray();
  }

  private synchronized int register(Probe probe) {
    byId.add(probe);
    return byId.size() - 1;
  }
}
