// The addon's entry, and the calls that concern the whole process.
#include "addon.h"
#include <dlfcn.h>
#include <limits.h>
#include <stddef.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <sys/un.h>
#include <unistd.h>

// glibc's M_TRIM_THRESHOLD.
#define TRIM_THRESHOLD (-1)

void export_function(napi_env env, napi_value exports, const char *name, napi_callback function) {
  napi_value value;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, function, NULL, &value);
  napi_set_named_property(env, exports, name, value);
}

// Changing user turns core dumps off.
FUNCTION(allow_core_dumps) { return outcome(env, prctl(PR_SET_DUMPABLE, 1)); }

// (bytes): how much freed memory the allocator may keep; -1 for any amount.
FUNCTION(limit_free_memory) {
  // musl has no such function, and an addon that was built for glibc may be loaded there.
  int (*set_option)(int, int) = (int (*)(int, int))dlsym(RTLD_DEFAULT, "mallopt");
  if (!set_option) return number(env, -ENOSYS);
  return number(env, set_option(TRIM_THRESHOLD, (int)integer(env, args[0])) ? 0 : -EINVAL);
}

// (flags): v8::V8::SetFlagsFromString, which Node exports.
FUNCTION(set_v8_flags) {
  void (*set_flags)(const char *) = (void (*)(const char *))dlsym(RTLD_DEFAULT, "_ZN2v82V818SetFlagsFromStringEPKc");
  if (!set_flags) return number(env, -ENOSYS);
  char flags[256] = "";
  napi_get_value_string_latin1(env, args[0], flags, sizeof flags, NULL);
  set_flags(flags);
  return number(env, 0);
}

// (path): makes it the root directory and the working one, for every thread.
FUNCTION(change_root) {
  char path[PATH_MAX] = "";
  napi_get_value_string_latin1(env, args[0], path, sizeof path, NULL);
  return outcome(env, chroot(path) < 0 ? -1 : chdir("/"));
}

// (path, bytes, waitMs): one message to a local socket. A path that starts with NUL is an abstract name.
FUNCTION(send_datagram) {
  struct sockaddr_un address = {.sun_family = AF_UNIX};
  size_t path_length, length;
  const char *path = elements(env, args[0], &path_length);
  const void *bytes = elements(env, args[1], &length);
  if (path_length == 0) return number(env, -EINVAL);
  if (path_length > sizeof address.sun_path) return number(env, -ENAMETOOLONG);
  memcpy(address.sun_path, path, path_length);

  int64_t wait_ms = integer(env, args[2]);
  int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC | (wait_ms ? 0 : SOCK_NONBLOCK), 0);
  if (fd < 0) return outcome(env, fd);
  struct timeval wait = {.tv_sec = wait_ms / 1000, .tv_usec = wait_ms % 1000 * 1000};
  if (wait_ms) setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &wait, sizeof wait);
  socklen_t address_length = (socklen_t)(offsetof(struct sockaddr_un, sun_path) + path_length);
  ssize_t sent;
  do sent = sendto(fd, bytes, length, MSG_NOSIGNAL, (struct sockaddr *)&address, address_length);
  while (sent < 0 && errno == EINTR);
  napi_value result = outcome(env, sent);
  close(fd);
  return result;
}

NAPI_MODULE_INIT() {
  EXPORT("changeRoot", change_root);
  EXPORT("setV8Flags", set_v8_flags);
  EXPORT("sendDatagram", send_datagram);
  EXPORT("allowCoreDumps", allow_core_dumps);
  EXPORT("limitFreeMemory", limit_free_memory);
  export_loop(env, exports);
  export_sockets(env, exports);
  export_files(env, exports);
  export_cached_files(env, exports);
  export_tls(env, exports);
  return exports;
}
