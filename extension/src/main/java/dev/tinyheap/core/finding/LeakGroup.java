package dev.tinyheap.core.finding;

import dev.tinyheap.heap.Api;
import dev.tinyheap.heap.Section;
import dev.tinyheap.heap.allocation.AllocationInfo;
import dev.tinyheap.heap.allocation.AllocationKind;
import dev.tinyheap.heap.allocation.History;
import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.allocation.Snapshot;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.heap.stack.StackFolder;
import dev.tinyheap.heap.text.Text;
import java.util.Comparator;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;
import java.util.stream.Collectors;

/**
 * The leaked blocks from one call stack and API.
 *
 * @param threads the first few threads that allocated them
 * @param objects fewer than the blocks if these are of native objects that have several each
 * @param collected how many of them the garbage collector has freed since
 * @param trails who had them last: the first few answers that differ
 */
public record LeakGroup(
    AllocationKind kind,
    AllocationStack allocatedAt,
    List<String> threads,
    long blocks,
    long objects,
    long bytes,
    long collected,
    List<History.Trail> trails) {
  private static final int TRAILS = 3;
  private static final int THREADS = 3;

  public Api api() {
    return kind.api();
  }

  public List<StackTraceElement> stack() {
    return allocatedAt.frames();
  }

  /** Groups leaks, largest first. */
  public static List<LeakGroup> of(List<Leak> leaks) {
    Map<List<Object>, Tally> byStack = new LinkedHashMap<>();
    // Comparing frames is slow, and most blocks share their origin with the one before.
    Map<AllocationInfo, Tally> byInfo = new HashMap<>();
    for (Leak leak : leaks) {
      byInfo
          .computeIfAbsent(
              leak.info(),
              info ->
                  byStack.computeIfAbsent(
                      List.of(info.kind(), info.stack().frames()), key -> new Tally(info)))
          .add(leak);
    }
    return byStack.values().stream()
        .map(Tally::group)
        .sorted(Comparator.comparingLong(LeakGroup::bytes).reversed())
        .toList();
  }

  public static List<LeakGroup> ofSections(List<Section> taken) {
    return of(
        taken.stream()
            .map(section -> ((Snapshot) section).asLeak())
            .filter(leak -> leak.info().canLeak())
            .toList());
  }

  public static long totalBytes(List<LeakGroup> groups) {
    return groups.stream().mapToLong(LeakGroup::bytes).sum();
  }

  public static long totalBlocks(List<LeakGroup> groups) {
    return groups.stream().mapToLong(LeakGroup::blocks).sum();
  }

  /** Returns the innermost frame that says who wanted the memory. */
  public static Optional<StackTraceElement> asker(List<StackTraceElement> stack) {
    return stack.stream()
        .filter(frame -> !FrameRules.current().isAllocator(frame))
        .findFirst()
        .or(() -> stack.stream().findFirst());
  }

  /** Says in a few words how much these groups have leaked. */
  static String total(List<LeakGroup> groups) {
    List<LeakGroup> sized = groups.stream().filter(group -> group.bytes > 0).toList();
    Map<String, Long> unsized = new LinkedHashMap<>();
    groups.stream()
        .filter(group -> group.bytes == 0)
        .forEach(group -> unsized.merge(group.noun(), group.blocks, Long::sum));
    String things =
        unsized.entrySet().stream()
            .map(each -> Text.count(each.getValue(), each.getKey()))
            .collect(Collectors.joining(" and "));
    if (sized.isEmpty()) {
      return things + " leaked";
    }
    return Text.bytes(totalBytes(sized))
        + " leaked in "
        + Text.count(totalBlocks(sized), "block")
        + (things.isEmpty() ? "" : ", as well as " + things);
  }

  String title() {
    // With the linker, one Java method may well make all of a binding's calls.
    return total(List.of(this))
        + handleClass()
        + source()
        + stack().stream()
            .takeWhile(FrameRules::isNative)
            .filter(frame -> !frame.getMethodName().matches("operator new|0x.*"))
            .findFirst()
            .map(frame -> " (" + frame.getMethodName() + ")")
            .orElse("");
  }

  /** Names what has no bytes to count. */
  private String noun() {
    return switch (api()) {
      case INFLATER -> "Inflater";
      case DEFLATER -> "Deflater";
      case NATIVE_HANDLE -> "native handle";
      default -> kind.backing() == AllocationKind.Backing.EXTERNAL ? "block" : "empty block";
    };
  }

  /** Names a handle's class, whose constructor is the last of those that call each other. */
  private String handleClass() {
    Class<?> type = null;
    for (StackWalker.StackFrame frame :
        api() == Api.NATIVE_HANDLE ? allocatedAt.userFrames() : List.<StackWalker.StackFrame>of()) {
      if (frame.getMethodName().equals("<init>")
          && (type == null || type.isAssignableFrom(frame.getDeclaringClass()))) {
        type = frame.getDeclaringClass();
      } else if (type != null || !FrameRules.current().isAllocator(frame.toStackTraceElement())) {
        break;
      }
    }
    return type == null
        ? ""
        : " (" + type.getName().substring(type.getName().lastIndexOf('.') + 1) + ")";
  }

  private String source() {
    return bytes > 0 || noun().endsWith("block") ? " from " + api().description() : "";
  }

  public String headline() {
    return (bytes > 0
            ? Text.bytes(bytes) + " in " + Text.count(blocks, "block")
            : Text.count(blocks, noun()))
        + handleClass()
        + (source().isEmpty() ? ", never closed, made" : source())
        + (threads.size() == 1 ? " on thread " : " on threads such as ")
        + threads.stream().map(Text::quote).collect(Collectors.joining(", "))
        + (objects == blocks
            ? ""
            : " ("
                + Text.count(objects, "lost object")
                + "; the stack is of the block that leads to the others)")
        + (collected == 0
            ? ""
            : " (" + Text.number(collected) + " freed only by the garbage collector)");
  }

  /** Says who had the buffers last, each line after a line break. */
  String lastHolders(StackFolder stacks) {
    StringBuilder text = new StringBuilder();
    for (History.Trail trail : trails) {
      text.append("\n  ")
          .append(blocks == 1 ? "Who had it last" : "Who had one of them last")
          .append(':');
      History.Handler handler = trail.handler();
      if (handler != null) {
        // Netty names a handler after its class unless it is given a name.
        String name = handler.name().matches(".*#[0-9]+") ? "" : " " + Text.quote(handler.name());
        text.append(" the handler").append(name).append(name.isEmpty() ? " " : ", a ");
        text.append(handler.type()).append('.');
      }
      for (History.Steps steps : trail.latest()) {
        text.append("\n  ").append(steps.heading()).append(':');
        text.append(stacks.format(steps.step().stack().frames()));
      }
    }
    return text.toString();
  }

  private static final class Tally {
    private final AllocationInfo first;
    private final Set<String> threads = new LinkedHashSet<>();
    private final Set<History.Trail> trails = new LinkedHashSet<>();
    private long blocks;
    private long objects;
    private long bytes;
    private long collected;

    Tally(AllocationInfo first) {
      this.first = first;
    }

    void add(Leak leak) {
      blocks += leak.blocks();
      objects++;
      bytes += Math.max(0, leak.bytes());
      collected += leak.collected() ? 1 : 0;
      if (trails.size() < TRAILS && !leak.trail().equals(History.Trail.NONE)) {
        trails.add(leak.trail());
      }
      if (threads.size() < THREADS) {
        threads.add(leak.info().thread());
      }
    }

    LeakGroup group() {
      return new LeakGroup(
          first.kind(),
          first.stack(),
          List.copyOf(threads),
          blocks,
          objects,
          bytes,
          collected,
          List.copyOf(trails));
    }
  }
}
