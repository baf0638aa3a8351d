// A library that another one needs, or loads.
#include <stdlib.h>
#include <string.h>

void *helper_allocate(size_t size) {
  void *block = malloc(size);
  return block ? memset(block, 1, size) : NULL;
}
