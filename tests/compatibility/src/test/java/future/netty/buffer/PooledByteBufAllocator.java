package future.netty.buffer;

/** Looks like a relocated Netty that the adapter does not understand. */
public final class PooledByteBufAllocator {}
