package dev.tinyheap.agent.probe;

import java.util.Optional;

/** What a sweep makes go wrong. The names are the values of {@code tinyheap.sweep.errors}. */
public enum ErrorKind {
  /** It needs no probe, since every allocation is hooked anyway. */
  ALLOCATION("an allocation fails"),
  IO("an I/O call fails"),
  CALLBACK("a callback throws"),
  NATIVE_RESULT("a native call fails"),
  CHECKED_THROW("a check throws");

  /** Follows "when" in a title. */
  public final String words;

  ErrorKind(String words) {
    this.words = words;
  }

  /**
   * Tells whether such an error can surely happen where it is injected. Otherwise it gives only
   * suspects.
   */
  public boolean givesFindings() {
    return this != CHECKED_THROW;
  }

  Optional<ProbeFinder> finder() {
    return switch (this) {
      case ALLOCATION -> Optional.empty();
      case IO -> Optional.of(new IoErrors());
      case CALLBACK -> Optional.of(new CallbackErrors());
      case NATIVE_RESULT -> Optional.of(new NativeResults());
      case CHECKED_THROW -> Optional.of(new CheckedThrows());
    };
  }
}
