package dev.tinyheap.junit;

import static dev.tinyheap.junit.Native.UNSAFE;

import java.io.IOException;
import java.io.InputStream;

/** A library with a method that is too large to take more code. */
final class Bulky {
  private static final byte[] BUFFER = new byte[4];

  private Bulky() {}

  static void readCarelessly(InputStream in) throws IOException {
    long block = UNSAFE.allocateMemory(8);
    UNSAFE.putLong(block, in.read());
    UNSAFE.freeMemory(block);
  }

  /** The compiler writes each {@code finally} twice, so these reads stand there 1,024 times. */
  static void large(InputStream in) throws IOException {
    try {
      in.close();
    } finally {
      try {
        in.close();
      } finally {
        try {
          in.close();
        } finally {
          try {
            in.close();
          } finally {
            try {
              in.close();
            } finally {
              try {
                in.close();
              } finally {
                try {
                  in.close();
                } finally {
                  try {
                    in.close();
                  } finally {
                    try {
                      in.close();
                    } finally {
                      try {
                        in.close();
                      } finally {
                        in.read(BUFFER, 0, 1);
                        in.read(BUFFER, 1, 1);
                        in.read(BUFFER, 2, 1);
                        in.read(BUFFER, 3, 1);
                      }
                    }
                  }
                }
              }
            }
          }
        }
      }
    }
  }
}
