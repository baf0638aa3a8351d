package dev.tinyheap.agent.observe;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Signal;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.agent.weave.Weaver;
import dev.tinyheap.heap.allocation.Leak;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.lang.invoke.MethodHandle;
import java.lang.invoke.MethodHandles;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.BiPredicate;
import java.util.function.BooleanSupplier;
import java.util.function.Consumer;
import java.util.function.Function;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.Handle;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/** Follows the code of tests and of chosen methods, for one listener at a time. */
public final class CodeObserver {
  /** The bootstrap method of a call that goes through the bridge. */
  public static final Handle LINK =
      new Handle(
          Opcodes.H_INVOKESTATIC,
          Weaver.BRIDGE,
          "link",
          "(Ljava/lang/invoke/MethodHandles$Lookup;Ljava/lang/String;Ljava/lang/invoke/MethodType;Ljava/lang/invoke/MethodHandle;I)Ljava/lang/invoke/CallSite;",
          false);

  private static volatile @Nullable CodeListener listener;
  private final Set<String> weavingProblems = ConcurrentHashMap.newKeySet();

  private final Instrumentation instrumentation;
  private final Internals internals;
  private final ClassValue<Pointers> pointers;
  private final ClassValue<Pointers> pointersOfCleaners;
  private final TestCodeTransformer testCode =
      new TestCodeTransformer(new Received(), this::couldNotWeave);
  private final Transformer methods;
  private final Set<Callee> observed = new HashSet<>();
  private final ClassValue<Map<Callee, MethodHandle>> handles =
      new ClassValue<>() {
        @Override
        protected Map<Callee, MethodHandle> computeValue(Class<?> type) {
          return new ConcurrentHashMap<>();
        }
      };

  public CodeObserver(Instrumentation instrumentation, Internals internals) {
    this.instrumentation = instrumentation;
    this.internals = internals;
    this.pointers = Pointers.byClass(internals, false);
    this.pointersOfCleaners = Pointers.byClass(internals, true);
    instrumentation.addTransformer(testCode, true);
    // Its own, so that what goes wrong here is no problem of a source's.
    this.methods = new Transformer(instrumentation);
  }

  /** Also starts the counts of all sites again. */
  public void listen(@Nullable CodeListener next) {
    listener = null;
    if (next != null) {
      CodeSite.resetCounts();
      listener = next;
    }
  }

  /** Follows the classes that match by name and by where they come from, now and when they load. */
  public synchronized void observeTestCode(BiPredicate<String, ProtectionDomain> isTestCode) {
    List<Class<?>> classes = testCode.choose(isTestCode, instrumentation);
    try {
      instrumentation.retransformClasses(classes.toArray(new Class<?>[0]));
    } catch (UnmodifiableClassException e) {
      throw new IllegalStateException(e);
    }
  }

  /** Notes a class that runs as it is. The JVM would swallow what a transformer throws. */
  public void couldNotWeave(String className, Throwable cause) {
    weavingProblems.add(className.replace('/', '.') + " could not be rewritten (" + cause + ")");
  }

  public List<String> weavingProblems() {
    return Stream.concat(weavingProblems.stream(), methods.problems().stream()).sorted().toList();
  }

  /** Tells whether a class of this name has been loaded as test code. */
  public boolean isTestCode(String className) {
    return testCode.hasWoven(className);
  }

  /** Follows these methods from now on. It does not matter whether they are said to be static. */
  public synchronized void observeMethods(Collection<Callee> wanted) {
    List<Hook> hooks = new ArrayList<>();
    for (Callee method : wanted) {
      if (observed.add(method)) {
        hooks.add(
            Hook.library("observed", method.type().replace('.', '/'))
                .on(method.name(), method.descriptor())
                .around(new Observed(method))
                .optional());
      }
    }
    try {
      if (!hooks.isEmpty()) {
        methods.add(hooks);
      }
    } catch (UnmodifiableClassException e) {
      throw new IllegalStateException(e);
    }
  }

  public synchronized boolean observes(Callee method) {
    return observed.contains(method);
  }

  /** Makes a call as test code would, whoever may access the method. */
  public @Nullable Object call(Callee callee, ClassLoader loader, List<@Nullable Object> operands)
      throws Throwable {
    Class<?> type = Class.forName(callee.type(), false, loader);
    MethodHandle handle = handles.get(type).get(callee);
    if (handle == null) {
      handle = internals.unreflect(callee.find(type).orElseThrow());
      handles.get(type).put(callee, handle);
    }
    return handle.invokeWithArguments(operands);
  }

  /** Starts a search for these blocks. */
  public Reachability searchFor(List<Leak> leaks) {
    return new Reachability(internals, pointers, leaks);
  }

  /**
   * Starts a search that also goes into the actions of cleaners, which run once their object is
   * collected.
   */
  public Reachability searchCleanersFor(List<Leak> leaks) {
    return new Reachability(internals, pointersOfCleaners, leaks);
  }

  /** Reads an object's field of this name, whoever may access it. */
  public @Nullable Object read(Object owner, String field) {
    return Pointers.fieldsOf(owner.getClass()).stream()
        .filter(each -> each.getName().equals(field))
        .findFirst()
        .map(each -> internals.read(each, owner))
        .orElse(null);
  }

  /**
   * Returns what tells the bridge whether a site is observed, and what it then asks at each call;
   * or null if test code only calls more test code there.
   */
  public Map.@Nullable Entry<BooleanSupplier, Function<Object[], @Nullable Object>> link(
      MethodHandles.Lookup caller, MethodHandle target, int id) {
    CodeSite site = CodeSite.withId(id);
    Callee callee = requireNonNull(site.callee);
    if (!callee.isConstructor()
        && isTestCode(callee.type())
        && isTestCode(declarer(caller, target))) {
      return null;
    }
    Function<Object[], @Nullable Object> observer =
        operands -> {
          CodeListener to = listener;
          if (to == null) {
            return null;
          }
          CodeListener.CallEnd end = to.calling(site, callee, operands);
          Object answer = end.answer();
          return answer != null ? Optional.of(answer) : end;
        };
    return Map.entry(site, observer);
  }

  /** A test's class may have inherited the method from a library. */
  private static String declarer(MethodHandles.Lookup caller, MethodHandle target) {
    try {
      return caller.revealDirect(target).getDeclaringClass().getName();
    } catch (IllegalArgumentException hidden) {
      return "";
    }
  }

  /** Woven code passes an object and the number of its site. */
  private static final class Received extends Signal {
    @Override
    public void receive(Object object, long first, long second, long third) {
      CodeListener to = listener;
      CodeSite site = CodeSite.withId((int) first);
      if (to != null && object != null && site.getAsBoolean()) {
        to.received(site, object);
      }
    }
  }

  private static final class Observed extends Interceptor {
    private final Callee method;

    Observed(Callee method) {
      this.method = method;
    }

    @Override
    protected void before(Call call) {
      CodeListener to = listener;
      Consumer<@Nullable Object> exit = to == null ? null : to.entering(method, call);
      if (exit != null) {
        call.keep(exit);
      }
    }

    @Override
    @SuppressWarnings("unchecked")
    protected void after(Call call) {
      if (call.kept() instanceof Consumer<?> exit) {
        ((Consumer<@Nullable Object>) exit)
            .accept(method.isConstructor() ? call.self() : call.result());
      }
    }
  }
}
