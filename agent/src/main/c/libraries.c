// Keeps the list of loaded libraries, gives each its role, and has it patched.
//
// All changes happen within dl_iterate_phdr, whose lock lets in one thread at a time and keeps
// libraries from being unloaded.
#include <dlfcn.h>
#include <fcntl.h>
#include <fnmatch.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#include "elf_file.h"

enum { NOT_PATCHED = -1, MAX_PATTERNS = 256, MAX_IMAGES = 4096 };

Library *_Atomic all_libraries;
atomic_uint library_changes;

static char *_Atomic jdk_folder;
static char *patterns[MAX_PATTERNS];
static size_t pattern_count;

// The loader's counts of loads and unloads, and ours of patterns.
typedef struct {
  unsigned long long loads, unloads;
  size_t patterns;
} Version;

static Version patched_version;

// What is loaded, during a refresh.
static Image images[MAX_IMAGES];
static Library *records[MAX_IMAGES];
static size_t image_count;

static bool contains(const Library *library, uintptr_t address) {
  return address >= library->range.start && address < library->range.end;
}

Library *library_at(uintptr_t address) {
  Library *library = all_libraries;
  while (library && !contains(library, address)) library = library->next;
  return library;
}

static const char *file_name(const char *path) {
  const char *slash = strrchr(path, '/');
  return slash ? slash + 1 : path;
}

// ---- Roles

static bool is_runtime(const Library *library) {
  static const char *const parts[] = {
      "*/libc.so.*",    "*/libm.so.*",      "*/libdl.so.*",    "*/librt.so.*", "*/libpthread.so.*",
      "*/libutil.so.*", "*/libresolv.so.*", "*/libgcc_s.so.*", "*/libnss_*",   "*/gconv/*"};
  for (size_t i = 0; i < COUNT(parts); i++) {
    if (!fnmatch(parts[i], library->path, 0)) return true;
  }
  return contains(library, (uintptr_t)malloc) || contains(library, (uintptr_t)library_at);
}

static Role first_role(const Library *library) {
  if (contains(library, getauxval(AT_BASE)) || contains(library, getauxval(AT_SYSINFO_EHDR))) {
    return UNTOUCHED;
  }
  if (is_runtime(library)) return RUNTIME;
  char real[PATH_MAX];
  const char *path = realpath(library->path, real) ? real : library->path;
  return !*path || !strncmp(path, jdk_folder, strlen(jdk_folder)) ? JDK : UNWATCHED;
}

static bool matches(const Library *library) {
  for (size_t i = 0; i < pattern_count; i++) {
    if (!fnmatch(patterns[i], file_name(library->path), 0) ||
        !fnmatch(patterns[i], library->soname, 0)) {
      return true;
    }
  }
  return false;
}

static Library *loaded_as(const char *name) {
  for (size_t i = 0; i < image_count; i++) {
    if (!strcmp(records[i]->soname, name) ||
        !strcmp(file_name(records[i]->path), file_name(name))) {
      return records[i];
    }
  }
  return NULL;
}

// Returns whether it has found another library to watch.
static bool mark_dependencies(const Image *image, Library *library) {
  bool found = false;
  const char *name;
  for (int i = 0; (name = elf_needed(image, i)); i++) {
    Library *needed = loaded_as(name);
    if (!needed) continue;
    needed->needed = true;
    if (is_watched(library) && needed->role == UNWATCHED) {
      needed->role = DEPENDENCY;
      found = true;
    }
    library->allocates |= is_watched(library) && is_watched(needed);
  }
  return found;
}

static void assign_roles(void) {
  for (size_t i = 0; i < image_count; i++) {
    if (records[i]->role >= UNWATCHED && matches(records[i])) records[i]->role = MATCHED;
  }
  for (bool again = true; again;) {
    again = false;
    for (size_t i = 0; i < image_count; i++) again |= mark_dependencies(&images[i], records[i]);
  }
}

// ---- The list

static void read_segments(const Image *image, Library *library) {
  size_t data = 0;
  library->range.start = UINTPTR_MAX;
  for (int i = 0; i < image->dlpi_phnum; i++) {
    const Elf64_Phdr *segment = &image->dlpi_phdr[i];
    Range range = {image->dlpi_addr + segment->p_vaddr, 0};
    range.end = range.start + segment->p_memsz;
    if (segment->p_type == PT_TLS) library->tls_size = segment->p_memsz;
    if (segment->p_type != PT_LOAD) continue;
    if (range.start < library->range.start) library->range.start = range.start;
    if (range.end > library->range.end) library->range.end = range.end;
    if (segment->p_flags & PF_W && data < COUNT(library->data)) library->data[data++] = range;
  }
}

static Library *record_of(const Image *image) {
  Library *library = all_libraries;
  while (library && !(library->loaded && library->base == image->dlpi_addr &&
                      !strcmp(library->path, image->dlpi_name))) {
    library = library->next;
  }
  if (library || !(library = calloc(1, sizeof *library))) return library;
  const char *soname = elf_soname(image);
  library->path = strdup(image->dlpi_name);
  library->soname = strdup(file_name(soname ? soname : image->dlpi_name));
  if (!library->path || !library->soname) return NULL;
  library->base = image->dlpi_addr;
  read_segments(image, library);
  library->role = first_role(library);
  library->patched_as = NOT_PATCHED;
  library->loaded = true;
  library->next = all_libraries;
  all_libraries = library;
  return library;
}

static int add_image(Image *image, size_t size, void *unused) {
  Library *library = record_of(image);
  if (library) {
    library->tls_module = image->dlpi_tls_modid;
    images[image_count] = *image;
    records[image_count++] = library;
  }
  return image_count == MAX_IMAGES;
}

static void mark_unloaded(void) {
  for (Library *library = all_libraries; library; library = library->next) {
    size_t i = 0;
    while (i < image_count && records[i] != library) i++;
    if (i == image_count) library->loaded = false;
  }
}

// ---- Patching

static void map_file(Library *library) {
  struct stat status;
  int file = open(library->path, O_RDONLY | O_CLOEXEC);
  if (file < 0) return;
  void *mapped = fstat(file, &status)
                     ? MAP_FAILED
                     : mmap(NULL, (size_t)status.st_size, PROT_READ, MAP_PRIVATE, file, 0);
  if (mapped != MAP_FAILED) {
    library->file_size = (size_t)status.st_size;
    library->file = mapped;
  }
  close(file);
}

// Nothing may free a block behind our back: not a library that has yet to be loaded, and not one
// that asks dlsym for the function. So the allocator's own symbols lead to the hooks.
static void redirect_symbols(const Image *image, const Library *library) {
  for (const Patch *patch = patches; patch < patches + patch_count; patch++) {
    if (patch->roles & 1u << RUNTIME && contains(library, (uintptr_t)patch->real)) {
      elf_redirect(image, patch->name, patch->real, patch->hook);
    }
  }
}

static void patch(const Image *image, Library *library, bool before_it_runs) {
  // With no library to watch, the JDK has no block of ours to free.
  if (contains(library, (uintptr_t)patch) || library->role == UNTOUCHED ||
      (library->role == JDK && pattern_count == 0)) {
    return;
  }
  if (is_watched(library) && library->patched_as < DEPENDENCY) {
    library->late = !before_it_runs || library->patched_as != NOT_PATCHED;
    map_file(library);
  }
  redirect_symbols(image, library);
  elf_patch(image, library);
  library->patched_as = (int)library->role;
}

static int read_version(Image *image, size_t size, void *into) {
  *(Version *)into = (Version){image->dlpi_adds, image->dlpi_subs, pattern_count};
  return 1;
}

typedef struct {
  Version version;
  bool before_they_run, is_done;
} Refresh;

static int compare_version(Image *image, size_t size, void *argument) {
  Refresh *refresh = argument;
  read_version(image, size, &refresh->version);
  refresh->is_done = !memcmp(&refresh->version, &patched_version, sizeof(Version));
  return 1;
}

static int patch_all(Image *first, size_t size, void *argument) {
  Refresh *refresh = argument;
  Version now;
  read_version(first, size, &now);
  if (now.loads != refresh->version.loads) return 1;
  image_count = 0;
  dl_iterate_phdr(add_image, NULL);
  mark_unloaded();
  assign_roles();
  // A library that was unloaded may be back at its old address, with new tables.
  bool any_unloaded = now.unloads != patched_version.unloads;
  // Whoever might free a block must be patched before anyone gets one.
  for (int watched = 0; watched <= 1; watched++) {
    for (size_t i = 0; i < image_count; i++) {
      if (is_watched(records[i]) == watched &&
          (any_unloaded || records[i]->patched_as != (int)records[i]->role)) {
        patch(&images[i], records[i], refresh->before_they_run);
      }
    }
  }
  if (any_unloaded && pattern_count > 0) forget_frame_sizes();
  patched_version = now;
  library_changes++;
  refresh->is_done = true;
  return 1;
}

void libraries_refresh(bool before_they_run) {
  Refresh refresh = {.before_they_run = before_they_run, .is_done = !jdk_folder};
  while (!refresh.is_done) {
    dl_iterate_phdr(compare_version, &refresh);
    if (refresh.is_done) return;
    // A library is listed before it is relocated, and must not be touched until then. dladdr waits
    // for any load on another thread to end; patch_all gives up if a new one has begun.
    Dl_info unused;
    dladdr((void *)libraries_refresh, &unused);
    dl_iterate_phdr(patch_all, &refresh);
  }
}

void libraries_start(const char *folder) {
  jdk_folder = strdup(folder);
  libraries_refresh(false);
}

// Each library's _init calls this function if anyone exports it, before the constructors run.
__attribute__((visibility("default"))) void __gmon_start__(void) { libraries_refresh(true); }

// Once this library is global, no other may bind to its JNI_OnLoad by mistake.
static int hide_entry_point(Image *image, size_t size, void *entry_point) {
  return elf_redirect(image, "JNI_OnLoad", entry_point, NULL);
}

static bool become_global(void) {
  const char *path = library_at((uintptr_t)become_global)->path;
  if (!*path) return true;  // It is part of the program.
  void *self = dlopen(path, RTLD_NOW | RTLD_NOLOAD);
  void *entry_point = self ? dlsym(self, "JNI_OnLoad") : NULL;
  if (entry_point && !dl_iterate_phdr(hide_entry_point, entry_point)) return false;
  return dlopen(path, RTLD_NOW | RTLD_NOLOAD | RTLD_GLOBAL);
}

static int add_pattern(Image *image, size_t size, void *pattern) {
  if (pattern_count == MAX_PATTERNS) return -1;
  // Until now the JDK's libraries have been left alone, and so count as not patched.
  patterns[pattern_count++] = pattern;
  return 1;
}

bool libraries_watch(const char *pattern) {
  char *copy = strdup(pattern);
  if (!copy || !become_global() || dl_iterate_phdr(add_pattern, copy) < 0) return false;
  libraries_refresh(false);
  return true;
}
