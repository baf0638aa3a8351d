package dev.tinyheap.agent.files;

/** What an operation of the JDK may do to a path that it is given. */
enum FileAccess {
  /** It is no file's path, but a link's content. */
  NONE,
  READ,
  /** It makes an entry, and fails if there is one. */
  CREATE,
  /** It changes a file's content or attributes, or makes the file. */
  WRITE,
  /** It removes or replaces an entry, whatever its content. */
  DELETE,
  /** It takes an entry elsewhere, with all that is below it. */
  MOVE
}
