// A library that never calls the system's allocator.
static char arena[1024];

void *arena_allocate(void) { return arena; }

#ifdef LIKE_JEMALLOC
void *je_mallocx(unsigned long size, int flags) { return arena; }
#endif
