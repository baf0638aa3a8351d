package dev.tinyheap.sweep.facts;

import dev.tinyheap.sweep.path.Frame;
import java.io.Serializable;
import java.util.List;
import java.util.Map;
import java.util.Set;

/**
 * What becomes of blocks after the target when nothing fails. Each is named by the key of its whole
 * stack.
 *
 * @param freedBy the innermost call under way at the target by whose end the block is freed
 * @param returnedBy the call under way at the target that hands it to its caller in the end
 * @param outlasting those that stay in an object after its release
 * @param closed those whose {@link Leftover.Wrapper} is closed
 */
public record UsualFates(
    Map<Long, Frame> freedBy,
    Map<Long, Frame> returnedBy,
    List<Transfer> transfers,
    Set<Long> outlasting,
    Set<Long> closed)
    implements Serializable {
  public static final UsualFates UNKNOWN =
      new UsualFates(Map.of(), Map.of(), List.of(), Set.of(), Set.of());

  /** A method frees a block that it is given as an argument, or stores it. */
  public record Transfer(Frame method, long block, boolean frees) implements Serializable {}
}
