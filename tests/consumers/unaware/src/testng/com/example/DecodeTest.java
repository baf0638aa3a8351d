package com.example;

import org.testng.annotations.DataProvider;
import org.testng.annotations.Test;

public class DecodeTest {
  private boolean prepared;

  @DataProvider
  public Object[][] rows() {
    return new Object[][] {{true}};
  }

  @Test
  public void prepares() {
    prepared = true;
  }

  @Test(dataProvider = "rows", dependsOnMethods = "prepares")
  public void decodes(boolean row) {
    if (row && prepared) {
      Blocks.decode();
    }
  }
}
