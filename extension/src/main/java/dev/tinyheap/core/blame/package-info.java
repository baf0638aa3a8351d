/** Works out from a stack whose fault a finding is. */
package dev.tinyheap.core.blame;
