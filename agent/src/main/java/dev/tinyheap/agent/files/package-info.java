/** Keeps the file writes of a sweep's runs from the user's files. */
package dev.tinyheap.agent.files;
