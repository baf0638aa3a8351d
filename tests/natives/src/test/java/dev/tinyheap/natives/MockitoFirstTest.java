package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.mockito.Mockito.mock;

import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.Nested;
import org.junit.jupiter.api.Tag;

/**
 * Where Mockito is installed first, the JVM shows TinyHeap each class with Mockito's code in it.
 */
@Tag("debugging")
class MockitoFirstTest {
  @BeforeAll
  static void installMockito() {
    assertThat(mock(Thread.class)).isNotNull();
  }

  @Nested
  class Mocks extends MocksTest {}
}
