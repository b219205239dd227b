// Reads a small file from the kernel's caches, or not at all.
#include "addon.h"
#include <fcntl.h>
#include <limits.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

// Older headers lack these. The calls' numbers and flags are the same on every architecture that Node runs on.
#define OPENAT2 437
#define RESOLVE_FROM_CACHE 0x20
#define READ_WITHOUT_WAITING 0x8

// What src/system/cached-files.ts reads. The content takes up the rest of the array.
typedef struct {
  double modified_micros;
  uint64_t inode;
  uint8_t content[];
} cached_file_t;

static int64_t read_whole(int fd, cached_file_t *into, size_t room) {
  struct stat found;
  if (fstat(fd, &found) < 0 || !S_ISREG(found.st_mode) || (uint64_t)found.st_size > room) return -EINVAL;
  struct iovec whole = {into->content, (size_t)found.st_size};
  if (syscall(SYS_preadv2, (long)fd, &whole, 1L, 0L, 0L, (long)READ_WITHOUT_WAITING) != found.st_size) return -ENODATA;
  into->modified_micros = found.st_mtim.tv_sec * 1e6 + found.st_mtim.tv_nsec / 1000;
  into->inode = found.st_ino;
  return found.st_size;
}

// (path, into): the size of a regular file that fits. EAGAIN says that only the disk knows what the path names.
FUNCTION(read_cached_file) {
  char path[PATH_MAX + 1];
  size_t length = 0, room;
  cached_file_t *into = elements(env, args[1], &room);
  napi_get_value_string_latin1(env, args[0], path, sizeof path, &length);
  if (length == 0 || length == PATH_MAX || room < sizeof *into) return number(env, -EINVAL);
  const uint64_t how[] = {O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY | O_CLOEXEC, 0, RESOLVE_FROM_CACHE};
  int fd = (int)syscall(OPENAT2, (long)AT_FDCWD, path, how, sizeof how);
  if (fd < 0) return outcome(env, fd);
  int64_t result = read_whole(fd, into, room - sizeof *into);
  close(fd);
  return number(env, result);
}

void export_cached_files(napi_env env, napi_value exports) { EXPORT("readCachedFile", read_cached_file); }
