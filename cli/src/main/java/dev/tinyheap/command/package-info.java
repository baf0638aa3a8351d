@org.jspecify.annotations.NullMarked
package dev.tinyheap.command;
