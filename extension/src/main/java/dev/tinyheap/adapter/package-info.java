/** Switches on the adapters of the frameworks that are there. It is called by reflection. */
package dev.tinyheap.adapter;
