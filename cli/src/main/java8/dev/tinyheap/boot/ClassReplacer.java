package dev.tinyheap.boot;

import java.io.ByteArrayOutputStream;
import java.io.File;
import java.io.IOException;
import java.io.InputStream;
import java.lang.instrument.ClassFileTransformer;
import java.net.URISyntaxException;
import java.net.URL;
import java.security.ProtectionDomain;
import java.util.Arrays;
import java.util.Collections;
import java.util.jar.JarEntry;
import java.util.jar.JarFile;
import net.bytebuddy.jar.asm.ClassWriter;
import net.bytebuddy.jar.asm.MethodVisitor;
import net.bytebuddy.jar.asm.Opcodes;

/**
 * Replaces TinyHeap's own classes as they load, in two cases.
 *
 * <p>An agent's jar is on the class path, so test frameworks find its service providers even in a
 * JVM that cannot load them. There they become classes that do nothing.
 *
 * <p>It is last on the class path, so a project's own TinyHeap, perhaps of another release, would
 * supply some classes and this jar the others. There all come from this jar.
 */
final class ClassReplacer implements ClassFileTransformer {
  private static final String SERVICES = "META-INF/services/";
  private static final URL HOME = Entry.class.getProtectionDomain().getCodeSource().getLocation();

  private final boolean prevails;
  private final JarFile own;

  private ClassReplacer(boolean prevails) throws IOException {
    this.prevails = prevails;
    this.own = open(HOME);
  }

  static ClassReplacer toStayOut() throws IOException {
    return new ClassReplacer(false);
  }

  static ClassReplacer toPrevail() throws IOException {
    return new ClassReplacer(true);
  }

  /** Tells whether another copy comes first on the class path. */
  static boolean isHidden() throws IOException {
    String name = "dev/tinyheap/agent/Premain.class";
    return Collections.list(ClassLoader.getSystemResources(name)).size() > 1;
  }

  @Override
  public byte[] transform(
      ClassLoader loader, String name, Class<?> redefined, ProtectionDomain domain, byte[] bytes) {
    if (name == null
        || !name.startsWith("dev/tinyheap/")
        || name.startsWith("dev/tinyheap/boot/")
        || name.startsWith("dev/tinyheap/shaded/")
        || loader != Entry.class.getClassLoader()) {
      return null;
    }
    try {
      URL from = domain.getCodeSource().getLocation();
      JarEntry ours = own.getJarEntry(name + ".class");
      if (prevails && ours != null) {
        return read(own, ours);
      }
      return prevails || from.toString().equals(HOME.toString())
          ? idleIfProvider(name, from)
          : null;
    } catch (IOException notAJar) {
      return null;
    }
  }

  private static byte[] idleIfProvider(String name, URL from) throws IOException {
    try (JarFile jar = open(from)) {
      for (JarEntry entry : Collections.list(jar.entries())) {
        if (entry.getName().startsWith(SERVICES + "org.")
            && Arrays.asList(new String(read(jar, entry), "UTF-8").split("\\s+"))
                .contains(name.replace('/', '.'))) {
          return idle(name, entry.getName().substring(SERVICES.length()).replace('.', '/'));
        }
      }
    }
    return null;
  }

  private static byte[] idle(String name, String service) {
    ClassWriter type = new ClassWriter(ClassWriter.COMPUTE_MAXS);
    type.visit(
        Opcodes.V1_8, Opcodes.ACC_PUBLIC, name, null, "java/lang/Object", new String[] {service});
    MethodVisitor code = type.visitMethod(Opcodes.ACC_PUBLIC, "<init>", "()V", null, null);
    code.visitVarInsn(Opcodes.ALOAD, 0);
    code.visitMethodInsn(Opcodes.INVOKESPECIAL, "java/lang/Object", "<init>", "()V", false);
    code.visitInsn(Opcodes.RETURN);
    code.visitMaxs(0, 0);
    // The only one of these services whose methods have no defaults.
    if (service.endsWith("/PostDiscoveryFilter")) {
      String result = "org/junit/platform/engine/FilterResult";
      String returns = ")L" + result + ";";
      code =
          type.visitMethod(
              Opcodes.ACC_PUBLIC, "apply", "(Ljava/lang/Object;" + returns, null, null);
      code.visitInsn(Opcodes.ACONST_NULL);
      code.visitMethodInsn(
          Opcodes.INVOKESTATIC, result, "included", "(Ljava/lang/String;" + returns, false);
      code.visitInsn(Opcodes.ARETURN);
      code.visitMaxs(0, 0);
    }
    return type.toByteArray();
  }

  private static JarFile open(URL jar) throws IOException {
    try {
      return new JarFile(new File(jar.toURI()));
    } catch (URISyntaxException e) {
      throw new IOException(e);
    }
  }

  private static byte[] read(JarFile jar, JarEntry entry) throws IOException {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (InputStream in = jar.getInputStream(entry)) {
      byte[] buffer = new byte[8192];
      for (int count = in.read(buffer); count > 0; count = in.read(buffer)) {
        bytes.write(buffer, 0, count);
      }
    }
    return bytes.toByteArray();
  }
}
