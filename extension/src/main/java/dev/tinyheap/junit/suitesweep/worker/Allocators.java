package dev.tinyheap.junit.suitesweep.worker;

import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.heap.stack.FrameRules;
import dev.tinyheap.junit.suitesweep.path.Frame;
import dev.tinyheap.junit.suitesweep.path.TestCode;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.stream.Collectors;
import java.util.stream.IntStream;

/**
 * The classes that have handed a block out on its way to the code that the failure went through. If
 * one of them still leads to the block, that is a ledger, and no way to free it.
 *
 * @param includeTestCode whether the library has got the block from the test's own allocator
 * @param otherClasses the library's other classes on the two stacks, whose static fields may own it
 */
record Allocators(Set<Class<?>> types, boolean includeTestCode, Set<Class<?>> otherClasses) {
  static Allocators of(AllocationStack block, AllocationStack failing, TestCode testCode) {
    List<StackWalker.StackFrame> frames = block.userFrames();
    List<Frame> failed = testCode.split(failing).library();
    // The innermost method in which the two stacks part. Whatever lies inside it has returned.
    int fork =
        IntStream.range(0, frames.size())
            .filter(
                i ->
                    failed.stream()
                        .anyMatch(
                            frame -> partsFrom(frame, testCode.frameOf(frames.get(i)), failed)))
            .findFirst()
            .orElse(0);
    Set<Class<?>> types = knownOn(block);
    Set<Class<?>> others = new HashSet<>();
    boolean testCodeReturns = false;
    boolean includeTestCode = false;
    for (int i = 0; i < frames.size(); i++) {
      Class<?> type = frames.get(i).getDeclaringClass();
      if (testCode.includes(type)) {
        testCodeReturns = handsOut(frames.get(i));
      } else if (!TestCode.isTool(type.getName())) {
        includeTestCode |= testCodeReturns;
        (i < fork && handsOut(frames.get(i)) ? types : others).add(type);
      }
    }
    failing.userFrames().stream()
        .map(StackWalker.StackFrame::getDeclaringClass)
        .filter(type -> !testCode.includes(type))
        .forEach(others::add);
    // A constructor may enter its object in a ledger too. The fork's own class is the owner.
    frames.subList(0, fork).forEach(frame -> others.remove(frame.getDeclaringClass()));
    others.removeAll(types);
    if (fork > 0) {
      others.add(frames.get(fork).getDeclaringClass());
    }
    return new Allocators(types, includeTestCode, others);
  }

  private static boolean partsFrom(Frame failed, Frame frame, List<Frame> allFailed) {
    return failed.isInMethodOf(frame) && !allFailed.contains(frame) && !frame.isAllocator();
  }

  /** Returns those that belong to a library whose allocator TinyHeap knows. */
  static Set<Class<?>> knownOn(AllocationStack stack) {
    return stack.userFrames().stream()
        .filter(
            frame ->
                FrameRules.current().isAllocator(frame.toStackTraceElement()) && handsOut(frame))
        .map(StackWalker.StackFrame::getDeclaringClass)
        .collect(Collectors.toCollection(HashSet::new));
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

  boolean include(Object object) {
    for (Class<?> type : types) {
      if (type.isInstance(object)) {
        return true;
      }
    }
    return false;
  }
}
