import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;

/**
 * Marks a method of a class file as synthetic: compiled callers still link to it, but no compiler
 * sees it. Java has no way to say that. The arguments are the file and the method's descriptor.
 */
final class HideFromCompilers {
  private static final int SYNTHETIC = 0x1000;

  public static void main(String[] args) throws IOException {
    Path file = Path.of(args[0]);
    ByteBuffer in = ByteBuffer.wrap(Files.readAllBytes(file)).position(8);
    String[] texts = readConstants(in);
    skip(in, 6);
    skip(in, 2 * in.getChar()); // The interfaces.
    boolean found = false;
    for (int table = 0; table < 2; table++) { // The fields, then the methods.
      for (int members = in.getChar(); members > 0; members--) {
        int at = in.position();
        skip(in, 4);
        if (args[1].equals(texts[in.getChar()])) {
          in.putChar(at, (char) (in.getChar(at) | SYNTHETIC));
          found = true;
        }
        for (int attributes = in.getChar(); attributes > 0; attributes--) {
          skip(in, 2);
          skip(in, in.getInt());
        }
      }
    }
    if (!found) {
      throw new IllegalArgumentException(file + " has no method " + args[1]);
    }
    Files.write(file, in.array());
  }

  private static String[] readConstants(ByteBuffer in) {
    String[] texts = new String[in.getChar()];
    for (int i = 1; i < texts.length; i++) {
      switch (in.get()) {
        case 1 -> {
          byte[] text = new byte[in.getChar()];
          in.get(text);
          texts[i] = new String(text, StandardCharsets.UTF_8);
        }
        case 7, 8, 16, 19, 20 -> skip(in, 2);
        case 15 -> skip(in, 3);
        case 5, 6 -> {
          skip(in, 8);
          i++;
        }
        default -> skip(in, 4);
      }
    }
    return texts;
  }

  private static void skip(ByteBuffer in, int bytes) {
    in.position(in.position() + bytes);
  }
}
