package com.example;

import org.junit.Test;

public class DecodeTest {
  @Test
  public void decodes() {
    Codec.decode();
  }

  @Test
  public void copies() {
    Codec.copy();
  }
}
