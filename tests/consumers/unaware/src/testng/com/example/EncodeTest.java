package com.example;

import org.testng.annotations.AfterMethod;
import org.testng.annotations.BeforeMethod;
import org.testng.annotations.Test;

public class EncodeTest {
  private long fixture;

  @BeforeMethod
  public void allocate() {
    fixture = Blocks.allocate(24);
  }

  @AfterMethod
  public void free() {
    Blocks.free(fixture);
  }

  @Test(timeOut = 60_000)
  public void encodes() {
    Blocks.encode();
  }

  @Test
  public void leaks() {
    fixture = 0;
  }
}
