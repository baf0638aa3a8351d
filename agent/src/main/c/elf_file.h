// Reading and patching one library as the loader has laid it out in memory.
#pragma once

#include <link.h>

#include "tinyheap.h"

typedef struct dl_phdr_info Image;

const char *elf_soname(const Image *image);  // NULL if it has none.
const char *elf_needed(const Image *image, int index);  // NULL after the last.

// Puts the hooks for a library's role into its tables, and notes what came of that.
void elf_patch(const Image *image, Library *library);

// Has all later look-ups of an exported symbol find another address, or nothing if that is NULL.
bool elf_redirect(const Image *image, const char *name, const void *from, const void *to);
