package dev.tinyheap.junit;

import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.heap.stack.AllocationStack;
import dev.tinyheap.sweep.path.StackSplitter;
import java.io.IOException;
import java.io.StringWriter;
import java.util.List;
import org.junit.jupiter.api.Test;

/** Lies here since a stack ends at the first frame from the packages of the sweep. */
class StackSplitterTest {
  private final StackSplitter splitter =
      new StackSplitter(new CodeRoles(List.of(StackSplitterTest.class), List.of()));

  private static final class Sink extends StringWriter {
    AllocationStack stack = AllocationStack.NONE;

    @Override
    public void write(char[] text, int start, int length) {
      stack = AllocationStack.capture();
    }
  }

  @Test
  void anInheritedMethodWorksForTheSubclassThatItCalls() throws IOException {
    Sink sink = new Sink();
    try (JsonGenerator json = new JsonFactory().createGenerator(sink)) {
      json.writeStartObject();
      json.writeStringField("text", "x".repeat(20_000));

      assertThat(splitter.ownersOn(sink.stack))
          .containsEntry(JsonGenerator.class.getName(), json.getClass())
          .containsEntry(json.getClass().getName(), json.getClass())
          .containsEntry(Sink.class.getName(), Sink.class);
    }
  }
}
