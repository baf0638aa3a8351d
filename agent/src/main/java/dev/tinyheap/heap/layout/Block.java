package dev.tinyheap.heap.layout;

/**
 * A taken section. After its free it lives on as a grave in a {@link Gap}, until its bytes are used
 * again, so that a stale address can still be explained.
 */
public class Block extends Span {
  /** Creates the blocks of a layout, so that its user can keep more in them. */
  public interface Factory<B extends Block> {
    B create(Region region, long address);
  }

  public long requested;

  protected Block(Region region, long address) {
    super(region, address, 0);
  }

  public final long requestedEnd() {
    return address + requested;
  }
}
