package dev.tinyheap.core.finding;

import java.io.Serializable;
import java.util.List;

/**
 * The lines of source around a frame.
 *
 * @param path the file, relative to the build's root, with slashes
 * @param line the frame's
 * @param firstLine the number of the first of the lines
 */
public record SourceExcerpt(String path, int line, int firstLine, List<String> lines)
    implements Serializable {}
