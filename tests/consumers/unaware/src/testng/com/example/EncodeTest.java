package com.example;

import org.testng.annotations.AfterMethod;
import org.testng.annotations.BeforeMethod;
import org.testng.annotations.Test;

public class EncodeTest {
  // TestNG runs parallel methods on one instance.
  private final ThreadLocal<Long> fixture = ThreadLocal.withInitial(() -> 0L);

  @BeforeMethod
  public void allocate() {
    fixture.set(Blocks.allocate(24));
  }

  @AfterMethod
  public void free() {
    Blocks.free(fixture.get());
  }

  @Test(timeOut = 60_000)
  public void encodes() {
    Blocks.encode();
  }

  @Test
  public void leaks() {
    fixture.remove();
  }
}
