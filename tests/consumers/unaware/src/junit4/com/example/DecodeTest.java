package com.example;

import java.util.List;
import org.junit.Test;
import org.junit.runner.RunWith;
import org.junit.runners.Parameterized;

@RunWith(Parameterized.class)
public class DecodeTest {
  @Parameterized.Parameter public Object row;

  /** The second row's name differs from JVM to JVM. */
  @Parameterized.Parameters(name = "{0}")
  public static List<Object> rows() {
    return List.of("nothing", new Object());
  }

  @Test
  public void decodes() {
    if (!(row instanceof String)) {
      Blocks.decode();
    }
  }
}
