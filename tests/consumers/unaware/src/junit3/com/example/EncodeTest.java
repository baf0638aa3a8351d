package com.example;

import junit.framework.TestCase;

public class EncodeTest extends TestCase {
  private long fixture;

  @Override
  protected void setUp() {
    fixture = Blocks.allocate(8);
  }

  @Override
  protected void tearDown() {
    Blocks.free(fixture);
  }

  public void testEncodes() {
    Blocks.encode();
  }

  public void testLeaks() {
    Blocks.allocate(24);
  }
}
