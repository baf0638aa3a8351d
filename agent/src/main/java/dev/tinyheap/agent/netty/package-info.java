/**
 * What the sources of Netty's and Arrow's buffers do as one is handed out, resized and released.
 */
package dev.tinyheap.agent.netty;
