package dev.tinyheap.junit;

import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.IOException;
import java.net.DatagramPacket;
import java.net.DatagramSocket;
import java.net.InetAddress;
import java.net.SocketTimeoutException;
import java.util.LinkedHashSet;
import java.util.Set;

/** Carries what cases tell their test. A worker's files stay its own, so this uses the loopback. */
final class Mailbox implements AutoCloseable {
  private static final String PORT = "case.port";
  private final DatagramSocket socket = new DatagramSocket(0, InetAddress.getLoopbackAddress());

  Mailbox() throws IOException {}

  String flag() {
    return "-D" + PORT + "=" + socket.getLocalPort();
  }

  static boolean inWorker() {
    return System.getProperty("tinyheap.sweep.run") != null;
  }

  static void send(Object message) throws IOException {
    byte[] bytes = message.toString().getBytes(UTF_8);
    try (DatagramSocket out = new DatagramSocket()) {
      out.send(
          new DatagramPacket(
              bytes, bytes.length, InetAddress.getLoopbackAddress(), Integer.getInteger(PORT)));
    }
  }

  String await() throws IOException {
    return receive(120_000);
  }

  /** Returns the different messages that have come. */
  Set<String> all() throws IOException {
    Set<String> messages = new LinkedHashSet<>();
    try {
      while (true) {
        messages.add(receive(1));
      }
    } catch (SocketTimeoutException noMore) {
      return messages;
    }
  }

  private String receive(int millis) throws IOException {
    DatagramPacket packet = new DatagramPacket(new byte[8192], 8192);
    socket.setSoTimeout(millis);
    socket.receive(packet);
    return new String(packet.getData(), 0, packet.getLength(), UTF_8);
  }

  @Override
  public void close() {
    socket.close();
  }
}
