package dev.tinyheap.heap;

import static dev.tinyheap.heap.Native.layout;
import static org.assertj.core.api.Assertions.assertThat;

import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.junit.jupiter.api.Test;

/** Replays output recorded from the C allocator Tiny (andsmedeiros/tiny, commit c1cb7e7). */
class TinyLayoutTest {
  @Test
  void everyStepGivesTinysLayout() throws IOException {
    List<String> lines = Files.readAllLines(Path.of("src/test/resources/tiny-layouts.txt"));
    Map<String, Long> addresses = new HashMap<>();
    Heap heap = Heap.builder().build();
    for (String line : lines) {
      String[] step = line.substring(0, line.indexOf('|')).split(" ", -1);
      switch (step[0]) {
        case "heap" -> {
          heap.close();
          heap = Heap.builder().size(Long.parseLong(step[1])).build();
        }
        case "alloc" -> {
          long address = heap.allocate(Long.parseLong(step[2]));
          addresses.put(step[1], address);
          String offset =
              heap.sections().stream()
                  .filter(section -> section.address() == address)
                  .map(section -> Long.toString(section.offset()))
                  .findAny()
                  .orElse("oom");
          assertThat(offset).as(line).isEqualTo(step[3]);
        }
        default -> heap.free(addresses.get(step[1]));
      }
      assertThat(layout(heap)).as(line).isEqualTo(line.substring(line.indexOf('|') + 2));
    }
    heap.close();
    assertThat(lines).hasSizeGreaterThan(100);
  }
}
