package com.example;

import org.junit.After;
import org.junit.Test;

public class EncodeTest {
  private long field = Blocks.allocate(24);

  @After
  public void free() {
    Blocks.free(field);
  }

  @Test(timeout = 60_000)
  public void encodes() {
    Blocks.encode();
  }

  @Test
  public void leaks() {
    field = 0;
  }
}
