/** The adapter for TestNG 7. */
package dev.tinyheap.adapter.testng;
