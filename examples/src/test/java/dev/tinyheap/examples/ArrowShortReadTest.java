package dev.tinyheap.examples;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.tinyheap.junit.TinyHeap;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.nio.channels.Channels;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.memory.RootAllocator;
import org.apache.arrow.vector.ipc.ReadChannel;
import org.apache.arrow.vector.ipc.message.MessageSerializer;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.condition.DisabledIf;

/** Arrow 4.0.1 loses a message's buffer when the input ends early. */
@DisabledIf(value = "arrowIsTooOld", disabledReason = "Arrow 4 and 5 do not run on JDK 21+")
class ArrowShortReadTest {
  static boolean arrowIsTooOld() {
    return Runtime.version().feature() >= 21
        && RootAllocator.class.getPackage().getImplementationVersion().matches("[45]\\..*");
  }

  static class Case {
    @Test
    @TinyHeap
    void read() {
      BufferAllocator allocator = new RootAllocator();
      ReadChannel fourBytes =
          new ReadChannel(Channels.newChannel(new ByteArrayInputStream(new byte[4])));
      assertThatThrownBy(() -> MessageSerializer.readMessageBody(fourBytes, 64, allocator))
          .isInstanceOf(IOException.class);
    }
  }

  @Test
  @Tag("buggy")
  void leaksTheBody() {
    assertThat(Verdicts.failure(Case.class, "read"))
        .containsSubsequence(
            "64 bytes leaked in 1 block", "MessageSerializer.readMessageBody(", "Case.read(");
  }

  @Test
  @Tag("fixed")
  @Tag("arrow")
  void isFixedFrom500() {
    assertThat(Verdicts.failures(Case.class, "read")).isEmpty();
  }
}
