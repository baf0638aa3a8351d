package dev.tinyheap.examples;

import static dev.tinyheap.examples.Native.UNSAFE;

import java.io.DataInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.io.StreamCorruptedException;
import java.util.function.LongConsumer;

/** Reads frames into off-heap memory, with a way to fail for each kind of error. */
final class Frames {
  private Frames() {}

  /** Shows the next frame to a visitor: a length, then so many bytes, then their sum. */
  static void read(InputStream source, LongConsumer visitor) throws IOException {
    DataInputStream in = new DataInputStream(source);
    int length = in.readUnsignedByte();
    long frame = UNSAFE.allocateMemory(length);
    try {
      int sum = 0;
      for (int i = 0; i < length; i++) {
        UNSAFE.putByte(frame + i, in.readByte());
        sum += UNSAFE.getByte(frame + i);
      }
      if (sum != in.readByte()) {
        throw new StreamCorruptedException("wrong sum");
      }
      visitor.accept(frame);
    } finally {
      UNSAFE.freeMemory(frame);
    }
  }
}
