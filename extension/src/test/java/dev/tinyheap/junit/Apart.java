package dev.tinyheap.junit;

import java.io.IOException;
import java.io.InputStream;
import java.net.URI;
import java.security.CodeSigner;
import java.security.CodeSource;
import java.security.ProtectionDomain;

/**
 * Loads a test's nested classes anew, with {@code Library} and what is nested in it as if from a
 * jar of their own. All else in this folder counts as test code. They can use only public classes.
 */
final class Apart extends ClassLoader {
  private final String outer;

  private Apart(Class<?> outer) {
    super(outer.getClassLoader());
    this.outer = outer.getName();
  }

  static Class<?> load(Class<?> cases) {
    try {
      return new Apart(cases.getNestHost()).loadClass(cases.getName());
    } catch (ClassNotFoundException e) {
      throw new LinkageError(cases.getName(), e);
    }
  }

  @Override
  protected synchronized Class<?> loadClass(String name, boolean resolve)
      throws ClassNotFoundException {
    Class<?> loaded = findLoadedClass(name);
    if (loaded != null || !name.startsWith(outer)) {
      return loaded != null ? loaded : super.loadClass(name, resolve);
    }
    try (InputStream in = getResourceAsStream(name.replace('.', '/') + ".class")) {
      byte[] code = in.readAllBytes();
      URI place = URI.create(name.contains("$Library") ? "file:/lib.jar" : "file:/test-classes/");
      CodeSource source = new CodeSource(place.toURL(), (CodeSigner[]) null);
      return defineClass(name, code, 0, code.length, new ProtectionDomain(source, null));
    } catch (IOException e) {
      throw new ClassNotFoundException(name, e);
    }
  }
}
