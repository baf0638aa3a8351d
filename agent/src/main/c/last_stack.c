// Writes down where a sweep's worker has ended. The JVM's own log will not do: it walks only frame
// pointers, and there is none after a library's call of exit or abort.
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <unwind.h>

#include "tinyheap.h"

enum { MAX_FRAMES = 200 };

static char *_Atomic file_path;
static pid_t own_process;

typedef struct {
  int file, frames;
} Output;

void last_stack_goes_to(const char *path) {
  own_process = getpid();
  file_path = strdup(path);
}

// Each line goes out at once, since the next frame may be too damaged to read.
static _Unwind_Reason_Code write_frame(struct _Unwind_Context *context, void *argument) {
  Output *output = argument;
  int was_interrupted;
  uintptr_t pc = _Unwind_GetIPInfo(context, &was_interrupted);
  pc -= !was_interrupted;
  const Library *library = library_at(pc);
  if (library && is_watched(library)) {
    char line[512];
    int length =
        snprintf(line, sizeof line, "%zx %zx %.400s\n", pc - library->base,
                 (uintptr_t)_Unwind_GetRegionStart(context) - library->base, library->soname);
    if (write(output->file, line, (size_t)length) < 0) return _URC_END_OF_STACK;
  }
  return ++output->frames < MAX_FRAMES ? _URC_NO_REASON : _URC_END_OF_STACK;
}

// The first line names the function that ends the process. Each other has the offsets of a frame
// and of its function, and the name of its library.
void write_last_stack(const char *function) {
  if (!file_path || getpid() != own_process) return;
  Output output = {open(file_path, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0600), 0};
  if (output.file < 0) return;
  if (write(output.file, function, strlen(function)) > 0 && write(output.file, "\n", 1) > 0) {
    _Unwind_Backtrace(write_frame, &output);
  }
  close(output.file);
}
