package dev.tinyheap.agent.spi;

import dev.tinyheap.agent.util.WeakIdentityMap;
import dev.tinyheap.agent.watch.ExternalBlock;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.watch.WatchScope;
import dev.tinyheap.agent.weave.Call;
import dev.tinyheap.agent.weave.Hook;
import dev.tinyheap.agent.weave.Interceptor;
import dev.tinyheap.agent.weave.Internals;
import dev.tinyheap.agent.weave.Transformer;
import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.AllocationKind.Backing;
import dev.tinyheap.heap.allocation.AllocationKind.LeakRule;
import java.lang.ref.WeakReference;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.atomic.AtomicBoolean;
import java.util.function.BooleanSupplier;
import java.util.function.Function;
import java.util.function.Predicate;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Describes a class whose objects own native memory, and follows those that tests create. */
public final class HandleClass {
  private static final String CONSTRUCTOR = "<init>";

  private final String library;

  private final String type;
  private final Set<String> closingTypes = new LinkedHashSet<>();
  private final WeakIdentityMap<Object, ExternalBlock> blocks = new WeakIdentityMap<>();

  /** The objects whose constructors were seen, watched or not. Any other may be a copy. */
  private final WeakIdentityMap<Object, Boolean> originals = new WeakIdentityMap<>();

  private String maker = CONSTRUCTOR;
  private @Nullable String ownerField;
  private List<String> closers = List.of();
  private @Nullable String flag;
  private String[] sizePath = {};
  private String exception = "";
  private LeakRule ofTheTest = LeakRule.ALWAYS;
  private LeakRule ofTheLibrary = LeakRule.ONLY_IF_ALL_MUST_BE_FREED;
  private @Nullable Failure failure;
  private Predicate<WatchScope> wanted = scope -> true;

  private record Failure(String undo, Function<OutOfMemoryError, Throwable> thrown) {}

  /**
   * Begins a description.
   *
   * @param type the internal name of the class, which stands for its subclasses too
   */
  public HandleClass(String library, String type) {
    this.library = library;

    this.type = type;
    closingTypes.add(type);
  }

  /**
   * Names the method, if it is no constructor, that replaces the memory that an object owns, and
   * the field in which it leaves what stands for that memory.
   */
  public HandleClass madeIn(String method, String field) {
    maker = method;
    ownerField = field;
    return this;
  }

  /** Names the methods after which an object owns nothing, unless they return false. */
  public HandleClass closedIn(String... methods) {
    closers = List.of(methods);
    return this;
  }

  /** Names a supertype that may declare those methods. */
  public HandleClass alsoClosedBy(String supertype) {
    closingTypes.add(supertype);
    return this;
  }

  /** Names a boolean or an {@code AtomicBoolean} that says whether an object owns its memory. */
  public HandleClass ownedWhile(String field) {
    flag = field;
    return this;
  }

  /** Names the chain of fields that leads to the size in bytes. */
  public HandleClass sizeIn(String... fields) {
    sizePath = fields;
    return this;
  }

  /** Names a subclass that owns nothing, whatever it says. */
  public HandleClass except(String className) {
    exception = className;
    return this;
  }

  /**
   * Gives the rules for an object that the test has made or been handed, and for one that the
   * library keeps to itself.
   */
  public HandleClass leaks(LeakRule test, LeakRule own) {
    ofTheTest = test;
    ofTheLibrary = own;
    return this;
  }

  /**
   * Lets it be made to fail: a public method gives the memory back, and then the library's own
   * exception is thrown.
   */
  public HandleClass failsWith(String undo, Function<OutOfMemoryError, Throwable> thrown) {
    failure = new Failure(undo, thrown);
    return this;
  }

  public HandleClass onlyIn(Predicate<WatchScope> scopes) {
    wanted = scopes;
    return this;
  }

  public List<Hook> hooks(Installation installation) {
    ExternalMemory.onEnd(() -> blocks.removeValues(ExternalBlock::isOver));
    Interceptor made = new Listener(installation, true);
    Interceptor closed = new Listener(installation, false);
    List<Hook> hooks = new ArrayList<>();
    hooks.add(
        Unsupported.fenced(library, type)
            .on(maker, maker.equals(CONSTRUCTOR) ? "(" : "(L")
            .around(made));
    for (String closingType : closingTypes) {
      for (String closer : closers) {
        hooks.add(
            Unsupported.fenced(library, closingType).on(closer, "(").around(closed).optional());
      }
    }
    return hooks;
  }

  private final class Listener extends Interceptor {
    private final Installation installation;
    private final boolean makes;

    Listener(Installation installation, boolean makes) {
      this.installation = installation;
      this.makes = makes;
    }

    /**
     * Finds what the object owns while its fields still say so. A static overload has no object.
     */
    @Override
    protected void before(Call call) {
      try {
        Object key =
            call.isStatic() || (makes && ownerField == null)
                ? null
                : keyOf(call.self(), installation);
        if (key != null) {
          call.keep(key);
        }
      } catch (NoSuchFieldException e) {
        Unsupported.library(library, "there is no field " + e.getMessage());
      }
    }

    @Override
    protected void after(Call call) {
      Object key = call.kept();
      if (key != null && !Boolean.FALSE.equals(call.result())) {
        ended(key, call.self());
      }
      try {
        if (makes && call.thrown() == null) {
          made(call.self(), installation);
        }
      } catch (NoSuchFieldException e) {
        Unsupported.library(library, "there is no field " + e.getMessage());
      }
    }
  }

  /** Returns what an object's memory is known by. A copy, such as a spy, shares its original's. */
  private @Nullable Object keyOf(Object handle, Installation installation)
      throws NoSuchFieldException {
    if (ownerField != null) {
      return installation.read(handle, ownerField);
    }
    // An object has not entered the map while it is constructed, and has left it when it is
    // finalized.
    if (originals.get(handle) != null
        || Callers.mayBeConstructing(handle)
        || ExternalMemory.isCollectorsCall()) {
      return handle;
    }
    List<Object> open = new ArrayList<>();
    blocks.forEach((candidate, block) -> open.add(candidate));
    return Copies.originalOf(handle, open, installation.internals());
  }

  private void ended(Object key, Object handle) {
    ExternalBlock block = blocks.remove(key);
    // An object's own flag says all, and it may be given new memory.
    if (block != null && (flag == null || key != handle)) {
      block.free();
    }
    if (ownerField == null && key != handle) {
      originals.put(handle, true); // Closing it again must not close another.
    }
  }

  private void made(Object handle, Installation installation) throws NoSuchFieldException {
    if (ownerField == null && !closers.isEmpty()) {
      originals.put(handle, true);
    }
    Object key = ownerField == null ? handle : installation.read(handle, ownerField);
    WatchScope scope = ExternalMemory.watcher();
    // One constructor may have called another.
    if (scope == null
        || key == null
        || blocks.get(key) != null
        || !wanted.test(scope)
        || handle.getClass().getName().equals(exception)) {
      return;
    }
    BooleanSupplier owns = flag == null ? null : flagOf(handle, flag, installation);
    if (owns == null && !isCloseSeen(installation.transformer())) {
      Unsupported.library(
          library, type.replace('/', '.') + " lacks the expected " + closers.get(0));
      return;
    }
    long bytes = sizePath.length == 0 ? 0 : Math.max(0, installation.readLong(handle, sizePath));
    ExternalBlock block =
        allocate(
            handle,
            new AllocationKind(
                Api.NATIVE_HANDLE,
                Backing.EXTERNAL,
                ofTheTest == ofTheLibrary || Handover.reachesCaller(handle, baseOf(handle))
                    ? ofTheTest
                    : ofTheLibrary),
            bytes);
    if (block != null) {
      block.locate(0, handle);
      if (ExternalMemory.seesInsideLibraries()) {
        block.answersFor(addressesIn(handle, installation.internals()));
      }
      if (owns != null) {
        block.leaksOnlyWhile(owns);
      }
      if (!closers.isEmpty()) {
        blocks.put(key, block);
      }
    }
  }

  /**
   * An object may get its address only after the hook, and be collected before anyone asks. Those
   * with a flag are kept alive, as they need no finalizer.
   */
  private Supplier<long[]> addressesIn(Object handle, Internals internals) {
    if (flag != null) {
      return () -> Addresses.near(handle, 1, internals);
    }
    long[] atFirst = Addresses.near(handle, 1, internals);
    WeakReference<Object> weak = new WeakReference<>(handle);
    return () -> {
      Object alive = weak.get();
      return alive == null ? atFirst : Addresses.near(alive, 1, internals);
    };
  }

  private boolean isCloseSeen(Transformer transformer) {
    return closingTypes.stream()
        .anyMatch(
            closing -> closers.stream().anyMatch(closer -> transformer.hasWoven(closing, closer)));
  }

  private @Nullable ExternalBlock allocate(Object handle, AllocationKind kind, long bytes) {
    Failure how = failure;
    if (how == null) {
      return ExternalMemory.note(kind, bytes);
    }
    try {
      return ExternalMemory.allocate(kind, bytes);
    } catch (OutOfMemoryError injected) {
      PublicMethods.call(baseOf(handle), handle, how.undo);
      throw Rethrow.unchecked(how.thrown.apply(injected));
    }
  }

  private static BooleanSupplier flagOf(Object handle, String name, Installation installation)
      throws NoSuchFieldException {
    if (installation.read(handle, name) instanceof AtomicBoolean atomic) {
      return atomic::get;
    }
    Field field = Fields.of(handle.getClass(), name);
    return () -> Boolean.TRUE.equals(installation.internals().read(field, handle));
  }

  private Class<?> baseOf(Object handle) {
    Class<?> base = handle.getClass();
    while (!base.getName().replace('.', '/').endsWith(type)) {
      base = base.getSuperclass();
    }
    return base;
  }
}
