// Memory mappings and inotify.
#include "addon.h"
#include <sys/inotify.h>
#include <sys/mman.h>
#include <unistd.h>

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
  char path[4097] = "";
  size_t length = 0;
  napi_get_value_string_latin1(env, args[1], path, sizeof path, &length);
  if (length == sizeof path - 1) return number(env, -ENAMETOOLONG);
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

void export_files(napi_env env, napi_value exports) {
  EXPORT("map", map_file);
  EXPORT("unmap", unmap_file);
  EXPORT("mapShared", map_shared);
  EXPORT("openWatcher", open_watcher);
  EXPORT("addWatch", add_watch);
  EXPORT("removeWatch", remove_watch);
  EXPORT("readEvents", read_events);
}
