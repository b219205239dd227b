// The addon's entry, and the calls that concern the whole process.
#include "addon.h"
#include <dlfcn.h>
#include <sys/prctl.h>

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

NAPI_MODULE_INIT() {
  EXPORT("allowCoreDumps", allow_core_dumps);
  EXPORT("limitFreeMemory", limit_free_memory);
  export_loop(env, exports);
  export_sockets(env, exports);
  export_files(env, exports);
  export_cached_files(env, exports);
  export_tls(env, exports);
  return exports;
}
