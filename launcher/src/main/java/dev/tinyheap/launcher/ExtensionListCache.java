package dev.tinyheap.launcher;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.InputStream;
import java.net.URL;
import java.net.URLConnection;
import java.net.URLStreamHandler;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Enumeration;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * Stands in for its parent while Jupiter looks for extensions. Jupiter does so for each execution,
 * and searching and opening the jars takes longer than most tests.
 */
final class ExtensionListCache extends ClassLoader {
  private static final String LIST = "META-INF/services/org.junit.jupiter.api.extension.Extension";

  private @Nullable List<URL> lists;

  ExtensionListCache(ClassLoader parent) {
    super(parent);
  }

  @Override
  public synchronized Enumeration<URL> getResources(String name) throws IOException {
    if (!name.equals(LIST)) {
      return super.getResources(name);
    }
    if (lists == null) {
      List<URL> copies = new ArrayList<>();
      for (URL list : Collections.list(super.getResources(name))) {
        copies.add(copyOf(list));
      }
      lists = copies;
    }
    return Collections.enumeration(lists);
  }

  @SuppressWarnings("deprecation") // Its successor needs JDK 20.
  private static URL copyOf(URL original) throws IOException {
    byte[] content;
    try (InputStream in = original.openStream()) {
      content = in.readAllBytes();
    }
    return new URL(
        "memory",
        "",
        -1,
        original.toString(),
        new URLStreamHandler() {
          @Override
          protected URLConnection openConnection(URL copy) {
            return new URLConnection(copy) {
              @Override
              public void connect() {}

              @Override
              public InputStream getInputStream() {
                return new ByteArrayInputStream(content);
              }
            };
          }
        });
  }
}
