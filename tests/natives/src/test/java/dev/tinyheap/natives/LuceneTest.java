package dev.tinyheap.natives;

import static dev.tinyheap.junit.TinyHeapAssertions.assertThat;

import dev.tinyheap.junit.TinyHeap;
import java.io.IOException;
import java.nio.file.Path;
import org.apache.lucene.document.Document;
import org.apache.lucene.document.Field;
import org.apache.lucene.document.StringField;
import org.apache.lucene.index.DirectoryReader;
import org.apache.lucene.index.IndexWriter;
import org.apache.lucene.index.IndexWriterConfig;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.MMapDirectory;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class LuceneTest {
  @Test
  @TinyHeap
  void anIndexThatIsWrittenMappedAndClosedPasses(@TempDir Path folder) throws IOException {
    try (Directory directory = new MMapDirectory(folder)) {
      for (int round = 1; round <= 3; round++) {
        try (IndexWriter writer = new IndexWriter(directory, new IndexWriterConfig())) {
          Document document = new Document();
          document.add(new StringField("key", "value", Field.Store.YES));
          writer.addDocument(document);
        }
        try (DirectoryReader reader = DirectoryReader.open(directory)) {
          assertThat(reader.storedFields().document(round - 1).get("key")).isEqualTo("value");
        }
      }
    }
  }
}
