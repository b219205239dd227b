// Files, memory mappings and inotify.
#include "files.h"
#include <fcntl.h>
#include <poll.h>
#include <string.h>
#include <sys/inotify.h>
#include <sys/mman.h>
#include <unistd.h>

// Takes a byte string. One that is too long or holds a NUL must not be cut short, since it would name another file.
bool read_path(napi_env env, napi_value value, path_t path) {
  size_t length = 0;
  path[0] = 0;
  napi_get_value_string_latin1(env, value, path, sizeof(path_t), &length);
  errno = length == PATH_MAX ? ENAMETOOLONG : EINVAL;
  return length < PATH_MAX && strlen(path) == length;
}

// In base 32, the last digit first.
static char *put_number(char *at, uint64_t value, char separator) {
  for (; value; value >>= 5) *at++ = "0123456789abcdefghijklmnopqrstuv"[value & 31];
  *at++ = separator;
  return at;
}

// Returns the fingerprint.
napi_value describe(napi_env env, const struct stat *s, findings_t *into) {
  const double values[] = {s->st_mode, s->st_size, s->st_mtim.tv_sec * 1e6 + s->st_mtim.tv_nsec / 1000,
                           s->st_ctim.tv_sec * 1e3 + s->st_ctim.tv_nsec / 1000000, s->st_uid, s->st_gid, s->st_nlink, s->st_dev};
  const uint64_t parts[] = {s->st_ino, s->st_dev, s->st_mode, s->st_uid, s->st_gid, s->st_size,
                            s->st_mtim.tv_sec, s->st_mtim.tv_nsec, s->st_ctim.tv_sec, s->st_ctim.tv_nsec};
  memcpy(into->numbers, values, sizeof values);
  into->inode = s->st_ino;
  char text[10 * 14], *end = text;
  for (int i = 0; i < 10; i++) end = put_number(end, parts[i], i == 4 ? '/' : ' ');
  napi_value fingerprint;
  napi_create_string_latin1(env, text, (size_t)(end - text), &fingerprint);
  return fingerprint;
}

// (path, followsLink, into)
FUNCTION(stat_path) {
  path_t path;
  struct stat found;
  size_t room;
  findings_t *into = elements(env, args[2], &room);
  if (room < sizeof *into) return number(env, -EINVAL);
  int flags = integer(env, args[1]) ? 0 : AT_SYMLINK_NOFOLLOW;
  if (!read_path(env, args[0], path) || fstatat(AT_FDCWD, path, &found, flags) < 0) return outcome(env, -1);
  return describe(env, &found, into);
}

// (path, smallBytes, into). A regular file of at most that size is read and closed; anything else is left open.
FUNCTION(open_file) {
  path_t path;
  struct stat found;
  size_t room;
  findings_t *into = elements(env, args[2], &room);
  int64_t small_bytes = integer(env, args[1]);
  if (small_bytes < 0 || room < sizeof *into + (size_t)small_bytes) return number(env, -EINVAL);
  int fd = read_path(env, args[0], path) ? open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC) : -1;
  if (fd < 0) return outcome(env, fd);
  ssize_t result = fstat(fd, &found);
  bool stays_open = result == 0 && (!S_ISREG(found.st_mode) || found.st_size > small_bytes);
  if (result == 0 && !stays_open) result = pread(fd, into->content, (size_t)found.st_size, 0);
  int error = errno;
  if (!stays_open) close(fd);
  into->fd = stays_open ? fd : -1;
  into->length = (int32_t)result;
  return result < 0 ? number(env, -error) : describe(env, &found, into);
}

FUNCTION(close_file) { return outcome(env, close((int)integer(env, args[0]))); }

// (fd, size): the mapping's address.
FUNCTION(map_file) {
  void *address = mmap(NULL, (size_t)integer(env, args[1]), PROT_READ, MAP_SHARED, (int)integer(env, args[0]), 0);
  return outcome(env, address == MAP_FAILED ? -1 : (int64_t)(uintptr_t)address);
}

// (address, size)
FUNCTION(unmap_file) { return outcome(env, munmap((void *)(uintptr_t)integer(env, args[0]), (size_t)integer(env, args[1]))); }

// (fd, size): an ArrayBuffer that every process with the file shares, for as long as this one lives.
FUNCTION(map_shared) {
  size_t size = (size_t)integer(env, args[1]);
  void *address = mmap(NULL, size, PROT_READ | PROT_WRITE, MAP_SHARED, (int)integer(env, args[0]), 0);
  if (address == MAP_FAILED) return outcome(env, -1);
  napi_value buffer;
  return napi_create_external_arraybuffer(env, address, size, NULL, NULL, &buffer) == napi_ok ? buffer : number(env, -ENOSYS);
}

FUNCTION(open_watcher) { return outcome(env, inotify_init1(IN_NONBLOCK | IN_CLOEXEC)); }

// (fd, path, mask), the path being a byte string.
FUNCTION(add_watch) {
  path_t path;
  if (!read_path(env, args[1], path)) return outcome(env, -1);
  return outcome(env, inotify_add_watch((int)integer(env, args[0]), path, (uint32_t)integer(env, args[2])));
}

// (fd, watch)
FUNCTION(remove_watch) { return outcome(env, inotify_rm_watch((int)integer(env, args[0]), (int)integer(env, args[1]))); }

// (fd, into). Unlike Node's, finding nothing to read costs no exception.
FUNCTION(read_events) {
  size_t room;
  void *into = elements(env, args[1], &room);
  return outcome(env, read((int)integer(env, args[0]), into, room));
}

// (fd): 1 once after each change, if it is the mount table's.
FUNCTION(has_urgent_event) {
  struct pollfd asked = {.fd = (int)integer(env, args[0]), .events = POLLPRI};
  return number(env, poll(&asked, 1, 0) > 0);
}

void export_files(napi_env env, napi_value exports) {
  EXPORT("statPath", stat_path);
  EXPORT("openFile", open_file);
  EXPORT("closeFile", close_file);
  EXPORT("map", map_file);
  EXPORT("unmap", unmap_file);
  EXPORT("mapShared", map_shared);
  EXPORT("openWatcher", open_watcher);
  EXPORT("addWatch", add_watch);
  EXPORT("removeWatch", remove_watch);
  EXPORT("readEvents", read_events);
  EXPORT("hasUrgentEvent", has_urgent_event);
  export_background(env, exports);
}
