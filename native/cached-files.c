// Reads a small file from the kernel's caches, or not at all.
#include "addon.h"
#include <fcntl.h>
#include <limits.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

// Older headers lack these. The calls' numbers and flags are the same on every architecture that Node runs on.
#define OPENAT2 437
#define RESOLVE_ON_ONE_MOUNT 0x01
#define RESOLVE_FROM_CACHE 0x20
#define READ_WITHOUT_WAITING 0x8

#define FILE_FLAGS (O_RDONLY | O_NONBLOCK | O_NOFOLLOW | O_NOCTTY)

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

static int open_cached(int directory, const char *path, int flags, int resolve) {
  const uint64_t how[] = {flags | O_CLOEXEC, 0, resolve | RESOLVE_FROM_CACHE};
  return (int)syscall(OPENAT2, (long)directory, path, how, sizeof how);
}

// The last name may be a mount point, and opening the root of a network volume waits for its server.
static int open_unless_mounted(char *path) {
  char *slash = strrchr(path, '/');
  if (slash) *slash = 0;
  int directory = open_cached(AT_FDCWD, path, O_PATH | O_DIRECTORY, 0);
  if (directory < 0) return directory;
  int fd = open_cached(directory, slash ? slash + 1 : "", FILE_FLAGS, RESOLVE_ON_ONE_MOUNT), error = errno;
  close(directory);
  errno = error;
  return fd;
}

// (path, avoidsMounts, into): the size of a regular file that fits. EAGAIN says that only the disk knows of the name.
FUNCTION(read_cached_file) {
  char path[PATH_MAX + 1];
  size_t length = 0, room;
  cached_file_t *into = elements(env, args[2], &room);
  napi_get_value_string_latin1(env, args[0], path, sizeof path, &length);
  if (length == 0 || length == PATH_MAX || room < sizeof *into) return number(env, -EINVAL);
  int fd = integer(env, args[1]) ? open_unless_mounted(path) : open_cached(AT_FDCWD, path, FILE_FLAGS, 0);
  if (fd < 0) return outcome(env, fd);
  int64_t result = read_whole(fd, into, room - sizeof *into);
  close(fd);
  return number(env, result);
}

void export_cached_files(napi_env env, napi_value exports) { EXPORT("readCachedFile", read_cached_file); }
