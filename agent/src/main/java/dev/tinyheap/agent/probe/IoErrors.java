package dev.tinyheap.agent.probe;

import dev.tinyheap.agent.code.CodeRoles;
import dev.tinyheap.agent.observe.CodeObserver;
import java.io.Closeable;
import java.io.DataInput;
import java.io.DataOutput;
import java.io.FileDescriptor;
import java.net.Socket;
import java.nio.channels.NetworkChannel;
import java.nio.channels.Selector;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.regex.Pattern;
import java.util.stream.Stream;
import net.bytebuddy.jar.asm.Opcodes;
import org.jspecify.annotations.Nullable;

/**
 * The declared exception of a call into the JDK's files, sockets, JDBC or TLS, of a native method,
 * or of a stream that the test has supplied.
 */
final class IoErrors implements ProbeFinder {
  private static final Pattern PACKAGES =
      Pattern.compile("java/(io|nio|net|sql|util/(zip|jar))/.*|javax/(net|sql)/.*");

  /**
   * These always reach the system or a peer. Other calls are of streams, which may lie in memory.
   */
  private static final Pattern ALWAYS_FAIL =
      Pattern.compile(
          "java/io/(File\\w*|RandomAccessFile)|java/nio/file/(Files|Path|FileStore)|java/nio/channels/\\w*(File|Socket|Datagram)Channel"
              + "|java/net/\\w*Socket|java/util/(zip/Zip|jar/Jar)File|javax?/sql/.*|javax/net/ssl/SSL(Engine|Socket)");

  /** A failed close has closed all the same, and the others do not fail on what is open. */
  private static final Pattern NEVER_FAIL =
      Pattern.compile(
          "close|isClosed|getFD|getCanonical\\w+|configureBlocking|register|get(Local|Remote)Address|mark|reset");

  @Override
  public boolean mayStrikeIn(ClassFile type, Scope scope) {
    return scope != Scope.TEST && type.callsAny(called -> errorOf(type, called).isPresent());
  }

  @Override
  public @Nullable Probe at(MethodCode method, int index) {
    ClassFile.Reference called = method.get(index).call();
    String error = called == null ? null : errorOf(method.owner(), called).orElse(null);
    if (called == null || error == null) {
      return null;
    }
    boolean always =
        !ClassFile.isOfJdk(called.owner()) || ALWAYS_FAIL.matcher(called.owner()).matches();
    boolean hasReceiver =
        method.get(index).opcode() != Opcodes.INVOKESTATIC && !called.name().equals("<init>");
    return always || hasReceiver
        ? new Call(method.keyOf(index), called, error, always, method.owner().finder.loader)
        : null;
  }

  /** Returns the widest type that the call declares. */
  private static Optional<String> errorOf(ClassFile caller, ClassFile.Reference called) {
    boolean ofJdk = ClassFile.isOfJdk(called.owner());
    if (NEVER_FAIL.matcher(called.name()).matches()
        || (ofJdk
            ? !PACKAGES.matcher(called.owner()).matches()
            : !NativeResults.declaresNative(caller, called))) {
      return Optional.empty();
    }
    return caller.resolve(called).stream()
        .flatMap(method -> method.exceptions().stream())
        .filter(
            type ->
                caller.isSubtypeOf(type, "java/io/IOException")
                    || caller.isSubtypeOf(type, "java/sql/SQLException"))
        .min(Comparator.comparing(type -> !type.equals("java/io/IOException")));
  }

  private static final class Call extends Probe {
    private final ClassFile.Reference called;
    private final String error;
    private final boolean always;
    private final ClassLoader loader;

    Call(String key, ClassFile.Reference called, String error, boolean always, ClassLoader loader) {
      super(ErrorKind.IO, key, always ? Weave.BEFORE : Weave.BEFORE_WITH_RECEIVER);
      this.called = called;
      this.error = error;
      this.always = always;
      this.loader = loader;
    }

    @Override
    public String describe() {
      return simpleName(called.owner())
          + "."
          + called.name()
          + " was made to throw "
          + simpleName(error);
    }

    @Override
    boolean canStrikeOn(@Nullable Object receiver, ProbeListener listener, CodeObserver observer) {
      if (always || receiver == null) {
        return always && constructorOf(error, loader).isPresent();
      }
      // Only through streams, since one may well know the object that has made it.
      return observer
          .searchFor(List.of())
          .avoiding(object -> !isStream(object))
          .finds(
              List.of(receiver),
              object ->
                  isStream(object)
                      ? object instanceof NetworkChannel
                          || object instanceof Socket
                          || listener.isMadeByTest(object)
                      : object instanceof FileDescriptor);
    }

    private static boolean isStream(Object object) {
      return (object instanceof Closeable && !(object instanceof Selector))
          || object instanceof DataInput
          || object instanceof DataOutput
          || object instanceof Readable
          || object instanceof Appendable;
    }

    /**
     * A dependency's JDBC driver stands for the database, and the call into it is failed already.
     */
    @Override
    boolean canStrikeBelow(List<StackWalker.StackFrame> frames, CodeRoles roles) {
      return frames.stream()
          .map(StackWalker.StackFrame::getDeclaringClass)
          .noneMatch(
              type ->
                  roles.of(type) == CodeRoles.Role.DEPENDENCY
                      && Stream.of(type.getInterfaces())
                          .anyMatch(face -> face.getName().startsWith("java.sql.")));
    }

    @Override
    Object strike() throws Throwable {
      throw newError(error, loader);
    }
  }
}
