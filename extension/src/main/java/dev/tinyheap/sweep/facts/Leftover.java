package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;
import java.util.Optional;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Blocks from one stack that are still live after the test and its clean-up.
 *
 * @param key that of their whole stack
 * @param frames of that stack, the test's too
 * @param own those of them that are the project's
 * @param passedIn whether the failed call's arguments lead to them
 * @param optional whether the test's settings let such blocks go unfreed, or the collector will
 *     free them
 * @param failedRelease the method that threw as the test released the object that they lie in
 * @param wrapper in a traced run, the closeable object that they were handed out in, if any
 * @param holders in a traced run, the calls that made them or were given them, innermost first
 */
public record Leftover(
    long key,
    List<Frame> frames,
    List<Frame> own,
    LabelledStack stack,
    String api,
    long blocks,
    long bytes,
    Whereabouts whereabouts,
    Age age,
    boolean passedIn,
    boolean optional,
    @Nullable Frame failedRelease,
    @Nullable Wrapper wrapper,
    List<Holder> holders)
    implements Serializable {
  /** When they were made. On a library's own thread, no call has begun before the failure. */
  public enum Age {
    BEFORE_THE_CALL,
    IN_THE_CALL,
    AFTER_THE_FAILURE
  }

  /** Who could still free them. */
  public enum Whereabouts {
    /** The clean run leaves such blocks too. */
    LEAKS_ANYWAY,
    /** So it does, but these are of the failed call, and nothing leads to them. */
    LOST_OF_THOSE,

    /** The test left them, but closing one of its objects has freed them. */
    FREED_BY_CLOSE,
    /**
     * Something leads to them that the test has not given up, or a static field or a thread does.
     */
    HELD,
    /** They lie only in an object of the test's that has no method to release anything. */
    IN_PLAIN_OBJECT,
    /** They lie in an object that the test has released. */
    IN_RELEASED_OBJECT,
    UNREACHABLE
  }

  /** The innermost closeable object that a call on their stack has returned, or constructed. */
  public record Wrapper(Frame close, State state) implements Serializable {
    /** Only a run that follows its {@code close} can tell. */
    public enum State {
      UNKNOWN,
      OPEN,
      CLOSED
    }
  }

  /**
   * One call that had the blocks, and that was under way at the failure or began after it.
   *
   * @param place the folder or jar of its class
   * @param asArgument whether it got them through an argument, and not through its own object
   * @param keeps whether its object, arguments or result still lead to them
   * @param stored whether one of these leads to them that did not at first
   * @param dropsWrapper whether it had their wrapper, and none of these leads to that
   * @param recovered whether it still led to them at the failure, and has then returned as usual
   * @param over whether it has ended by itself
   */
  public record Holder(
      Frame frame,
      String place,
      boolean isTestCode,
      boolean made,
      boolean asArgument,
      boolean keeps,
      boolean stored,
      boolean dropsWrapper,
      boolean recovered,
      boolean over)
      implements Serializable {
    public boolean isRelease() {
      return !made && !isTestCode && frame.method().matches("close|release|free|destroy|dispose");
    }
  }

  public boolean hasWrapper(Wrapper.State state) {
    return wrapper != null && wrapper.state == state;
  }

  public boolean isUnpooledHeapBuffer() {
    return frames.stream()
        .takeWhile(Frame::isAllocator)
        .anyMatch(
            frame ->
                frame.type().endsWith("netty.buffer.Unpooled")
                    && !frame.method().equals("directBuffer"));
  }

  /** If a dependency's method has made them only by calling the project's code, returns that. */
  public Optional<Frame> madeInProjectFor(Frame method) {
    return own.stream().anyMatch(method::isInMethodOf)
            || frames.stream().noneMatch(method::isInMethodOf)
        ? Optional.empty()
        : frames.stream()
            .takeWhile(frame -> !frame.isInMethodOf(method))
            .filter(frame -> own.contains(frame) && !frame.isAllocator())
            .findFirst();
  }

  public boolean recent() {
    return age != Age.BEFORE_THE_CALL;
  }

  public boolean isLost() {
    return whereabouts == Whereabouts.IN_RELEASED_OBJECT || whereabouts == Whereabouts.UNREACHABLE;
  }

  public boolean isHeld() {
    return whereabouts == Whereabouts.HELD || whereabouts == Whereabouts.IN_PLAIN_OBJECT;
  }

  /** Leaves out the allocator's innermost frames, which have long returned. */
  public List<Frame> methodsToTrace() {
    return Stream.concat(
            frames.stream().dropWhile(Frame::isAllocator),
            Stream.ofNullable(wrapper).map(Wrapper::close))
        .toList();
  }
}
