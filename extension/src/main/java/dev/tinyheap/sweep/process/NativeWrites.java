package dev.tinyheap.sweep.process;

import static java.nio.file.LinkOption.NOFOLLOW_LINKS;

import dev.tinyheap.agent.files.Folders;
import dev.tinyheap.sweep.facts.RunRequest;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Comparator;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Queue;
import java.util.Set;
import java.util.TreeMap;
import java.util.TreeSet;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ConcurrentLinkedQueue;
import java.util.concurrent.CopyOnWriteArrayList;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/**
 * Looks for what native code and child processes do to the project's files, since they go past a
 * worker's overlay. An editor's change looks the same, so one counts as a run's only if it comes
 * again when that run is repeated, and does not come while all workers rest.
 */
public final class NativeWrites implements AutoCloseable {
  private static final long REST_MILLIS = 2000;

  /** The share of the sweep's time that looking may take is one in so many. */
  private static final int LOOK_RATIO = 10;

  /** Makes a run in the calling thread's worker. */
  interface Repeat {
    void run(RunRequest request) throws IOException, InterruptedException;
  }

  /** Is held for reading by each run, so that all can be made to rest. */
  final ReadWriteLock runs = new ReentrantReadWriteLock(true);

  private final ProjectSnapshot snapshot;
  private final Consumer<String> notices;
  private final Queue<RunRequest> unchecked = new ConcurrentLinkedQueue<>();
  private final Set<Path> ofOthers = ConcurrentHashMap.newKeySet();
  private final Set<Path> ofTests = ConcurrentHashMap.newKeySet();
  private final Map<String, String> stopped = new ConcurrentHashMap<>();
  private final List<String> damage = new CopyOnWriteArrayList<>();
  private Map<Path, ProjectSnapshot.Stamp> latest;
  private long nextLook = System.nanoTime();

  /** {@code expected} says whether the ordinary run has used native code or a child process. */
  public NativeWrites(Path root, boolean expected, Consumer<String> notices) throws IOException {
    this.snapshot = new ProjectSnapshot(root, expected);
    this.notices = notices;
    this.latest = snapshot.scan();
  }

  /** Returns why a test is not to be run again, by its id. */
  public Map<String, String> stopped() {
    return stopped;
  }

  /** Names each file that stays changed. */
  public List<String> damage() {
    return damage;
  }

  /**
   * Notes a run in which native code may have written.
   *
   * @param touched what its Java code has changed. If such an entry is real, and new, that code
   *     meant to clean up after the native one.
   */
  void ran(RunRequest request, List<String> touched) {
    touched.stream().map(Path::of).filter(snapshot::isNew).forEach(ofTests::add);
    ofTests.forEach(Folders::delete);
    unchecked.add(request);
  }

  /** Looks now, or else if that is not too soon. The caller must not be in a run. */
  synchronized void look(boolean now, Repeat repeat) throws IOException, InterruptedException {
    long start = System.nanoTime();
    int covered = unchecked.size();
    if (covered == 0 || (!now && start - nextLook < 0)) {
      return;
    }
    Set<Path> changed = damaged();
    nextLook = System.nanoTime() + LOOK_RATIO * (System.nanoTime() - start);
    if (changed.isEmpty()) {
      IntStream.range(0, covered).forEach(unused -> unchecked.remove());
      return;
    }
    runs.writeLock().lock();
    try {
      changed.addAll(damaged());
      changed.removeIf(snapshot::isIntact); // A run may have been halfway.
      findWriters(changed, List.copyOf(unchecked), repeat);
      unchecked.clear();
    } finally {
      runs.writeLock().unlock();
    }
  }

  private Set<Path> damaged() throws IOException {
    Set<Path> changed = changes();
    changed.removeIf(entry -> ofOthers.contains(entry) || snapshot.isIntact(entry));
    return changed;
  }

  private void findWriters(Set<Path> changed, List<RunRequest> suspects, Repeat repeat)
      throws IOException, InterruptedException {
    // A deletion cannot come again unless the file is there.
    Map<Path, RunRequest> writers = new TreeMap<>();
    Set<Path> lent = new TreeSet<>(Comparator.reverseOrder());
    for (Path entry : changed) {
      if (!Files.exists(entry, NOFOLLOW_LINKS) && snapshot.putBack(entry)) {
        lent.add(entry);
      } else if (!Files.exists(entry, NOFOLLOW_LINKS)) {
        writers.put(entry, suspects.get(suspects.size() - 1));
      }
    }
    changes();
    for (RunRequest request : suspects) {
      repeat.run(request);
      // Another program's passing file changes twice too: it comes, and goes.
      changes().stream()
          .filter(entry -> changed.contains(entry) && !snapshot.isIntact(entry))
          .forEach(entry -> writers.putIfAbsent(entry, request));
    }
    if (!writers.isEmpty()) {
      Thread.sleep(REST_MILLIS);
      writers.keySet().removeAll(changes());
    }
    for (Path entry : lent) {
      if (!writers.containsKey(entry) && snapshot.isIntact(entry)) {
        entry.toFile().delete();
      }
    }
    changed.removeAll(writers.keySet());
    changed.stream()
        .sorted()
        .limit(1)
        .forEach(
            entry ->
                notices.accept(
                    entry
                        + " changed during the sweep, but not with each repeat of a test. It was taken for another program's work, and left."));
    ofOthers.addAll(changed);
    for (Map.Entry<Path, RunRequest> writer : writers.entrySet()) {
      stop(writer.getValue().test(), writer.getKey());
    }
    changes();
  }

  private void stop(String test, Path entry) throws IOException {
    boolean restored = snapshot.putBack(entry);
    String what =
        "its native code or child process changes "
            + entry
            + (restored ? ", which was put back" : ", which could NOT be put back");
    stopped.putIfAbsent(test, what + ". Have it write to a temporary folder.");
    if (!restored) {
      damage.add("The sweep of " + test + " was stopped: " + what + ".");
    }
  }

  /** Returns the entries that have changed since the last call. */
  private Set<Path> changes() throws IOException {
    Map<Path, ProjectSnapshot.Stamp> before = latest;
    latest = snapshot.scan();
    return Stream.concat(before.keySet().stream(), latest.keySet().stream())
        .filter(entry -> !Objects.equals(before.get(entry), latest.get(entry)))
        .collect(Collectors.toCollection(HashSet::new));
  }

  @Override
  public void close() {
    snapshot.close();
  }
}
