package dev.tinyheap.command;

/** A mistake in the command line, or in a file that it names. The message is all that is shown. */
final class WrongCall extends Exception {
  private static final long serialVersionUID = 1;

  WrongCall(String message) {
    super(message);
  }
}
