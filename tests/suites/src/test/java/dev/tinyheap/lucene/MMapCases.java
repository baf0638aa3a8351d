package dev.tinyheap.lucene;

import java.io.IOException;
import org.apache.lucene.store.Directory;
import org.apache.lucene.store.IOContext;
import org.apache.lucene.store.IndexInput;
import org.apache.lucene.store.IndexOutput;
import org.apache.lucene.store.MMapDirectory;
import org.apache.lucene.tests.util.LuceneTestCase;

/** Built on Lucene's test framework, whose runner has threads, rules and seeds of its own. */
@SuppressWarnings("JUnit4TestNotRun") // That runner finds tests by their names.
@LuceneTestCase.SuppressFileSystems("*") // They would find the open input first.
public class MMapCases extends LuceneTestCase {
  private static IndexInput open(Directory directory) throws IOException {
    try (IndexOutput out = directory.createOutput("data", IOContext.DEFAULT)) {
      out.writeLong(7);
    }
    return directory.openInput("data", IOContext.DEFAULT);
  }

  public void testReads() throws IOException {
    try (Directory directory = new MMapDirectory(createTempDir());
        IndexInput in = open(directory)) {
      assertEquals(7, in.readLong());
    }
  }

  public void testLeaks() throws IOException {
    try (Directory directory = new MMapDirectory(createTempDir())) {
      assertEquals(7, open(directory).readLong());
    }
  }
}
