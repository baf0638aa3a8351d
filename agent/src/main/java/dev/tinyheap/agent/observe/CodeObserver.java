package dev.tinyheap.agent.observe;

import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.heap.allocation.Leak;
import java.lang.instrument.Instrumentation;
import java.lang.instrument.UnmodifiableClassException;
import java.security.ProtectionDomain;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.BiPredicate;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Follows the code of tests and of chosen library methods, for one listener at a time. */
public final class CodeObserver {
  /** A line of a test's code. */
  public record Line(String type, String method, int number) {}

  /** Hears of any thread's doings, for as long as a test is being watched. */
  public interface Listener {
    /** Test code is about to call something. */
    void calling();

    /** Test code has got hold of an object. */
    void received(Object value, Line line);

    /** Test code has got hold of a number that may be an address. */
    void received(long value);

    /** Test code returns an object to its caller. */
    void returning(Object value);

    /** Test code is about to call a method whose name says that it gives the object up. */
    void releasing(Object value, String method);

    /** Likewise for a name that says that it takes one more reference. */
    void retaining(Object value);

    /** Test code is about to pass an object to a method whose name says that it releases it. */
    void handingBack(Object value);

    /** An observed method begins. Returns what is to be told of its result, or null. */
    @Nullable Consumer<@Nullable Object> entering(String method, Supplier<List<Object>> inputs);
  }

  private final Instrumentation instrumentation;
  private final Internals internals;
  private final ClassValue<Pointers> pointers;
  private final TestCodeSignals signals = new TestCodeSignals();
  private final TestCodeTransformer testCode = new TestCodeTransformer(signals);
  private final Transformer libraries;
  private final Set<String> observed = new HashSet<>();

  public CodeObserver(Instrumentation instrumentation, Internals internals) {
    this.instrumentation = instrumentation;
    this.internals = internals;
    this.pointers = Pointers.byClass(internals);
    // Its own, so that what goes wrong here is no problem of a source's.
    this.libraries = new Transformer(instrumentation);
    instrumentation.addTransformer(testCode, true);
  }

  public void listen(@Nullable Listener next) {
    signals.listen(next);
  }

  /** Returns how many calls a line has made for the present listener. */
  public int callsFrom(Line line) {
    return signals.callsFrom(line);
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

  /** Follows the methods of these frames, under the names that {@link #nameOf} gives. */
  public synchronized void observeMethods(List<StackTraceElement> frames) {
    List<Hook> hooks = new ArrayList<>();
    for (StackTraceElement frame : frames) {
      if (observed.add(nameOf(frame))) {
        hooks.add(
            Hook.library("observed", frame.getClassName().replace('.', '/'))
                .on(frame.getMethodName(), "(")
                .around(new Observed(nameOf(frame)))
                .optional());
      }
    }
    try {
      if (!hooks.isEmpty()) {
        libraries.add(hooks);
      }
    } catch (UnmodifiableClassException e) {
      throw new IllegalStateException(e);
    }
  }

  public static String nameOf(StackTraceElement frame) {
    return frame.getClassName() + "." + frame.getMethodName();
  }

  /** Starts a search for these blocks. */
  public Reachability searchFor(List<Leak> leaks) {
    return new Reachability(internals, pointers, leaks);
  }

  /** Reads an object's field of this name, whoever may access it. */
  public @Nullable Object read(Object owner, String field) {
    return Pointers.fieldsOf(owner.getClass()).stream()
        .filter(each -> each.getName().equals(field))
        .findFirst()
        .map(each -> internals.read(each, owner))
        .orElse(null);
  }

  private final class Observed extends Interceptor {
    private final String method;

    Observed(String method) {
      this.method = method;
    }

    @Override
    protected void before(Call call) {
      Listener current = signals.listener();
      Consumer<@Nullable Object> exit =
          current == null ? null : current.entering(method, call::inputs);
      if (exit != null) {
        call.keep(exit);
      }
    }

    @Override
    @SuppressWarnings("unchecked")
    protected void after(Call call) {
      if (call.kept() instanceof Consumer<?> exit) {
        ((Consumer<@Nullable Object>) exit).accept(call.result());
      }
    }
  }
}
