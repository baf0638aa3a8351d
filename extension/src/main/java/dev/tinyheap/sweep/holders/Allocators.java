package dev.tinyheap.sweep.holders;

import dev.tinyheap.heap.allocation.Leak;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.sweep.path.Frame;
import dev.tinyheap.sweep.path.StackSplitter;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Predicate;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * The classes that have handed a block out on its way to the code that the failure went through. If
 * one of them still leads to the block, that is a ledger, and no way to free it.
 *
 * @param includeTestCode whether the library has got the block from the test's own allocator
 * @param otherClasses the library's other classes on the two stacks, whose static fields may own it
 */
public record Allocators(Set<Class<?>> types, boolean includeTestCode, Set<Class<?>> otherClasses) {
  private static final ClassValue<Boolean> KNOWN =
      new ClassValue<>() {
        @Override
        protected Boolean computeValue(Class<?> type) {
          return FrameRules.current()
              .isAllocator(new StackTraceElement(type.getName(), "", null, -1));
        }
      };

  public static Allocators of(
      AllocationStack block, AllocationStack failing, StackSplitter testCode) {
    List<StackWalker.StackFrame> frames = block.userFrames();
    List<Frame> failed = testCode.split(failing).library();
    // The innermost method in which the two stacks part. Whatever lies inside it has returned.
    int fork =
        IntStream.range(0, frames.size())
            .filter(
                i -> !isKnown(frames.get(i)) && partsFrom(testCode.frameOf(frames.get(i)), failed))
            .findFirst()
            .orElse(0);
    Set<Class<?>> types = knownOn(block);
    Set<Class<?>> others = new HashSet<>();
    boolean testCodeReturns = false;
    boolean includeTestCode = false;
    for (int i = 0; i < frames.size(); i++) {
      Class<?> type = frames.get(i).getDeclaringClass();
      if (testCode.roles.isTest(type)) {
        testCodeReturns = handsOut(frames.get(i));
      } else if (testCode.roles.of(type).isLibrary()) {
        includeTestCode |= testCodeReturns;
        (i < fork && handsOut(frames.get(i)) ? types : others).add(type);
      }
    }
    // An object that has got the block from a method of its own, or of its superclass, keeps it.
    for (StackWalker.StackFrame frame : frames) {
      if (!handsOut(frame) && !frame.getMethodName().equals("<init>") && !isKnown(frame)) {
        types.removeIf(type -> type.isAssignableFrom(frame.getDeclaringClass()));
      }
    }
    failing.userFrames().stream()
        .map(StackWalker.StackFrame::getDeclaringClass)
        .filter(type -> !testCode.roles.isTest(type))
        .forEach(others::add);
    // A constructor may enter its object in a ledger too. The fork's own class is the owner.
    frames.subList(0, fork).forEach(frame -> others.remove(frame.getDeclaringClass()));
    others.removeAll(types);
    if (fork > 0) {
      others.add(frames.get(fork).getDeclaringClass());
    }
    return new Allocators(types, includeTestCode, others);
  }

  private static boolean partsFrom(Frame frame, List<Frame> failed) {
    return failed.stream().anyMatch(frame::isInMethodOf) && !failed.contains(frame);
  }

  /** Returns those that belong to a library whose allocator TinyHeap knows. */
  private static Set<Class<?>> knownOn(AllocationStack stack) {
    return stack.userFrames().stream()
        .filter(frame -> isKnown(frame) && handsOut(frame))
        .map(StackWalker.StackFrame::getDeclaringClass)
        .collect(Collectors.toCollection(HashSet::new));
  }

  private static boolean isKnown(StackWalker.StackFrame frame) {
    return KNOWN.get(frame.getDeclaringClass());
  }

  /** A method that returns nothing, or its own object, keeps what it allocates. */
  private static boolean handsOut(StackWalker.StackFrame frame) {
    try {
      Class<?> result = frame.getMethodType().returnType();
      return result == long.class
          || (!result.isPrimitive()
              && (result == Object.class || !result.isAssignableFrom(frame.getDeclaringClass())));
    } catch (LinkageError | TypeNotPresentException optionalDependency) {
      return false;
    }
  }

  /** Picks the objects of known allocators that have handed these blocks out. */
  public static Predicate<Object> knownFor(List<Leak> leaks) {
    Set<Class<?>> types = new HashSet<>();
    leaks.stream()
        .map(leak -> leak.info().stack())
        .distinct()
        .forEach(stack -> types.addAll(knownOn(stack)));
    return instancesOf(types);
  }

  public static Predicate<Object> instancesOf(Set<Class<?>> types) {
    Class<?>[] all = types.toArray(new Class<?>[0]);
    return object -> {
      for (Class<?> type : all) {
        if (type.isInstance(object)) {
          return true;
        }
      }
      return false;
    };
  }
}
