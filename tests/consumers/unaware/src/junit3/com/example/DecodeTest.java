package com.example;

import junit.framework.TestCase;

public class DecodeTest extends TestCase {
  public void testNothing() {}

  public void testDecodes() {
    Blocks.decode();
  }
}
