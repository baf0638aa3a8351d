#include "elf_file.h"

#include <string.h>
#include <sys/mman.h>
#include <unistd.h>

#if defined(__x86_64__)
enum { JUMP_SLOT = R_X86_64_JUMP_SLOT, GOT_ENTRY = R_X86_64_GLOB_DAT, POINTER = R_X86_64_64 };
#elif defined(__aarch64__)
enum { JUMP_SLOT = R_AARCH64_JUMP_SLOT, GOT_ENTRY = R_AARCH64_GLOB_DAT, POINTER = R_AARCH64_ABS64 };
#endif

// Returns the entry of the dynamic section that follows so many others with its tag.
static const Elf64_Dyn *entry(const Image *image, int64_t tag, int skipped) {
  for (int i = 0; i < image->dlpi_phnum; i++) {
    if (image->dlpi_phdr[i].p_type != PT_DYNAMIC) continue;
    const Elf64_Dyn *at = (const Elf64_Dyn *)(image->dlpi_addr + image->dlpi_phdr[i].p_vaddr);
    for (; at->d_tag != DT_NULL; at++) {
      if (at->d_tag == tag && skipped-- == 0) return at;
    }
  }
  return NULL;
}

// The loader has turned most of these offsets into addresses.
static void *table(const Image *image, int64_t tag) {
  const Elf64_Dyn *found = entry(image, tag, 0);
  if (!found) return NULL;
  uintptr_t value = found->d_un.d_ptr;
  return (void *)(value < image->dlpi_addr ? image->dlpi_addr + value : value);
}

static const char *text(const Image *image, int64_t tag, int skipped) {
  const Elf64_Dyn *found = entry(image, tag, skipped);
  return found ? (const char *)table(image, DT_STRTAB) + found->d_un.d_val : NULL;
}

const char *elf_soname(const Image *image) { return text(image, DT_SONAME, 0); }

const char *elf_needed(const Image *image, int index) { return text(image, DT_NEEDED, index); }

// Returns how the loader has left the page of an address.
static int protection_of(const Image *image, uintptr_t address, uintptr_t page_mask) {
  int protection = PROT_NONE;
  for (int i = 0; i < image->dlpi_phnum; i++) {
    const Elf64_Phdr *segment = &image->dlpi_phdr[i];
    uintptr_t start = image->dlpi_addr + segment->p_vaddr, end = start + segment->p_memsz;
    if (segment->p_type == PT_GNU_RELRO && address >= (start & page_mask) &&
        address < (end & page_mask)) {
      return PROT_READ;
    }
    if (segment->p_type == PT_LOAD && address >= start && address < end) {
      protection = PROT_READ | (segment->p_flags & PF_W ? PROT_WRITE : 0) |
                   (segment->p_flags & PF_X ? PROT_EXEC : 0);
    }
  }
  return protection;
}

// Other threads may be reading the word, or running code on its page.
static bool overwrite(const Image *image, uintptr_t *word, uintptr_t value) {
  size_t page_size = (size_t)getpagesize();
  void *page = (void *)((uintptr_t)word & -page_size);
  int usual = protection_of(image, (uintptr_t)word, -page_size);
  if (usual == PROT_NONE || mprotect(page, page_size, usual | PROT_WRITE)) return false;
  __atomic_store_n(word, value, __ATOMIC_RELEASE);
  mprotect(page, page_size, usual);
  return true;
}

static void patch_slot(const Image *image, Library *library, uintptr_t *slot, const char *name,
                       bool is_lazy) {
  const Patch *wanted = NULL;
  // A slot that leads anywhere else is bound to another allocator, or has been changed by its code.
  bool is_ours = is_lazy && *slot >= library->range.start && *slot < library->range.end;
  for (const Patch *patch = patches; patch < patches + patch_count; patch++) {
    if (patch->name[0] != name[0] || strcmp(patch->name, name)) continue;
    if (!wanted && patch->roles & 1u << library->role) wanted = patch;
    is_ours |= *slot == (uintptr_t)patch->real || *slot == (uintptr_t)patch->hook;
  }
  if (!wanted || !is_ours) return;
  library->allocates |= wanted->allocates;
  if (*slot != (uintptr_t)wanted->hook && !overwrite(image, slot, (uintptr_t)wanted->hook)) {
    library->refused = true;
  }
}

static void patch_relocations(const Image *image, Library *library, int64_t tag, int64_t size_tag) {
  const Elf64_Rela *relocations = table(image, tag);
  const Elf64_Dyn *size = entry(image, size_tag, 0);
  const Elf64_Sym *symbols = table(image, DT_SYMTAB);
  const char *names = table(image, DT_STRTAB);
  for (size_t i = 0; relocations && size && i < size->d_un.d_val / sizeof *relocations; i++) {
    uint64_t type = ELF64_R_TYPE(relocations[i].r_info);
    uintptr_t slot = image->dlpi_addr + relocations[i].r_offset;
    if ((type == JUMP_SLOT || type == GOT_ENTRY || type == POINTER) && slot % sizeof slot == 0) {
      const Elf64_Sym *symbol = &symbols[ELF64_R_SYM(relocations[i].r_info)];
      // The C library calls its own free and realloc through its tables.
      bool is_import = symbol->st_shndx == SHN_UNDEF || library->role == RUNTIME;
      patch_slot(image, library, (uintptr_t *)slot, names + symbol->st_name,
                 type == JUMP_SLOT && is_import);
    }
  }
}

void elf_patch(const Image *image, Library *library) {
  patch_relocations(image, library, DT_JMPREL, DT_PLTRELSZ);
  patch_relocations(image, library, DT_RELA, DT_RELASZ);
}

bool elf_redirect(const Image *image, const char *name, const void *from, const void *to) {
  // The GNU hash table: four counts, a Bloom filter, buckets, and chains that end in an odd word.
  const uint32_t *header = table(image, DT_GNU_HASH);
  if (!header) return false;
  const uint32_t *buckets = header + 4 + 2 * header[2], *chains = buckets + header[0];
  uint32_t hash = 5381;
  for (const char *at = name; *at; at++) hash = hash * 33 + (unsigned char)*at;
  Elf64_Sym *symbols = table(image, DT_SYMTAB);
  const char *names = table(image, DT_STRTAB);
  for (uint32_t i = buckets[hash % header[0]]; i >= header[1] && i > 0; i++) {
    if (!strcmp(names + symbols[i].st_name, name) &&
        image->dlpi_addr + symbols[i].st_value == (uintptr_t)from) {
      return overwrite(image, &symbols[i].st_value, to ? (uintptr_t)to - image->dlpi_addr : 0);
    }
    if (chains[i - header[1]] & 1) break;
  }
  return false;
}
