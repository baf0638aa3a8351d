package dev.tinyheap.sweep.path;

import static java.util.Objects.requireNonNull;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.heap.stack.AllocationStack;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;

/** Splits allocations' stacks into the library's part and the test's, and remembers the result. */
public final class StackSplitter {
  private static final int REMEMBERED_STACKS = 50_000;

  public final CodeRoles roles;
  private final Map<AllocationStack, SplitStack> stacks = new ConcurrentHashMap<>();
  private final Map<StackWalker.StackFrame, Frame> frames = new ConcurrentHashMap<>();
  private final Map<Frame, Frame> equalFrames = new ConcurrentHashMap<>();

  public StackSplitter(CodeRoles roles) {
    this.roles = roles;
  }

  public SplitStack split(AllocationStack stack) {
    SplitStack known = stacks.get(stack);
    if (known == null) {
      if (stacks.size() >= REMEMBERED_STACKS) {
        stacks.clear();
        frames.clear();
      }
      known = splitAnew(stack);
      stacks.put(stack, known);
    }
    return known;
  }

  private SplitStack splitAnew(AllocationStack stack) {
    List<Frame> all = new ArrayList<>();
    List<Frame> library = new ArrayList<>();
    List<Frame> callers = new ArrayList<>();
    int entry = -1;
    boolean settled = false;
    for (StackWalker.StackFrame each : stack.userFrames()) {
      CodeRoles.Role role = roles.of(each.getDeclaringClass());
      Frame frame = frameOf(each);
      if (role == CodeRoles.Role.TEST) {
        entry = entry < 0 ? library.size() - 1 : entry;

        callers.add(frame);
        all.add(frame);
      } else if (role.isLibrary()) {
        // Test code that only hands the library its memory has made no call of its own.
        if (!callers.isEmpty() && !settled && callers.get(callers.size() - 1).mayReturnMemory()) {
          entry = -1;
        }
        settled |= entry >= 0;
        callers.clear();
        library.add(frame);
        all.add(frame);
      }
    }
    return new SplitStack(
        List.copyOf(all),
        List.copyOf(library),
        entry,
        Frame.keyOf(library),
        Frame.keyOf(all),
        Frame.keyOf(callers));
  }

  /**
   * Returns for each class on a stack the library's class that its methods work for: a subclass
   * that they call, if there is one. A template method is part of its subclass, and no dispatcher.
   */
  public Map<String, Class<?>> ownersOn(AllocationStack stack) {
    List<Class<?>> types =
        stack.userFrames().stream()
            .<Class<?>>map(StackWalker.StackFrame::getDeclaringClass)
            .distinct()
            .toList();
    Map<String, Class<?>> owners = new HashMap<>();
    for (StackWalker.StackFrame frame : stack.userFrames()) {
      Class<?> type = frame.getDeclaringClass();
      owners.computeIfAbsent(
          frame.getClassName(),
          unused ->
              types.stream()
                  .filter(
                      inner ->
                          inner == type
                              || (type.isAssignableFrom(inner) && roles.of(inner).isLibrary()))
                  .findFirst()
                  .orElseThrow());
    }
    return owners;
  }

  /** Returns the frames that are the project's, or that a class of the project has inherited. */
  public List<Frame> projectFramesOf(AllocationStack stack) {
    Map<String, Class<?>> owners = ownersOn(stack);
    return split(stack).library().stream()
        .filter(
            frame -> roles.of(requireNonNull(owners.get(frame.type()))) == CodeRoles.Role.PROJECT)
        .toList();
  }

  /** Equal frames are one object, which is sent to another JVM only once. */
  public Frame frameOf(StackWalker.StackFrame frame) {
    return frames.computeIfAbsent(
        frame, unused -> equalFrames.computeIfAbsent(Frame.of(frame), same -> same));
  }
}
