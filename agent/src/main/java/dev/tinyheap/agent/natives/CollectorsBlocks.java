package dev.tinyheap.agent.natives;

import dev.tinyheap.agent.spi.Addresses;
import dev.tinyheap.agent.watch.ExternalMemory;
import dev.tinyheap.agent.weave.Internals;
import java.lang.ref.PhantomReference;
import java.lang.ref.Reference;
import java.lang.reflect.Field;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Optional;
import java.util.Set;
import java.util.stream.LongStream;

/** Some correct libraries free native memory only in a finalizer or a cleaner. That is no leak. */
final class CollectorsBlocks {
  private static final long FINALIZER_MILLIS = 1000;
  private static final long CLEANER_MILLIS = 20;

  /** How far from a finalizable object, or from a cleaner's action, its address is looked for. */
  private static final int NEAR_OBJECTS = 16;

  private final Internals internals;

  CollectorsBlocks(Internals internals) {
    this.internals = internals;
  }

  /** Has the collector free what it can, and returns the addresses that it may still free later. */
  Set<Long> collectAndListTheRest() {
    Interposer.collect();
    ExternalMemory.unwatched(CollectorsBlocks::awaitCleanUp);
    Set<Long> addresses = new HashSet<>();
    for (Object owner : owners()) {
      LongStream.of(Addresses.near(owner, NEAR_OBJECTS, internals)).forEach(addresses::add);
    }
    return addresses;
  }

  /** On a thread of its own, since a finalizer may wait for a lock that the test holds. */
  @SuppressWarnings("removal")
  private static long awaitCleanUp() {
    Thread waiter = new Thread(null, System::runFinalization, "tinyheap-finalization", 0, false);
    waiter.setDaemon(true);
    boolean interrupted = Thread.interrupted();
    try {
      waiter.start();
      waiter.join(FINALIZER_MILLIS);
      Thread.sleep(CLEANER_MILLIS);
    } catch (InterruptedException sooner) {
      interrupted = true;
    }
    if (interrupted) {
      Thread.currentThread().interrupt();
    }
    return 0;
  }

  /** Returns the cleaners of all kinds, and the objects whose finalizers have yet to run. */
  private List<Object> owners() {
    List<Object> owners =
        new ArrayList<>(Arrays.asList(Interposer.instancesOf(PhantomReference.class)));
    try {
      Field referent = Reference.class.getDeclaredField("referent");
      for (Object finalizer : Interposer.instancesOf(Class.forName("java.lang.ref.Finalizer"))) {
        Optional.ofNullable(internals.read(referent, finalizer)).ifPresent(owners::add);
      }
    } catch (ReflectiveOperationException noFinalizers) {
      // A later JDK will do without them.
    }
    return owners;
  }
}
