/** The file of known findings. */
package dev.tinyheap.core.baseline;
