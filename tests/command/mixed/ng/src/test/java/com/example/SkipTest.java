package com.example;

import org.testng.annotations.Test;

public class SkipTest {
  @Test
  public void skips() {
    Codec.skip();
  }
}
