// The addon's entry, and the calls that concern the whole process.
#include "addon.h"
#include <malloc.h>
#include <sys/prctl.h>

void export_function(napi_env env, napi_value exports, const char *name, napi_callback function) {
  napi_value value;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, function, NULL, &value);
  napi_set_named_property(env, exports, name, value);
}

// Changing user turns core dumps off.
FUNCTION(allow_core_dumps) { return outcome(env, prctl(PR_SET_DUMPABLE, 1)); }

// (bytes): how much freed memory the allocator may keep; -1 for any amount.
FUNCTION(limit_free_memory) {
#ifdef M_TRIM_THRESHOLD
  return number(env, mallopt(M_TRIM_THRESHOLD, (int)integer(env, args[0])) ? 0 : -EINVAL);
#else
  return number(env, -ENOSYS);
#endif
}

NAPI_MODULE_INIT() {
  EXPORT("allowCoreDumps", allow_core_dumps);
  EXPORT("limitFreeMemory", limit_free_memory);
  export_loop(env, exports);
  export_sockets(env, exports);
  export_files(env, exports);
  export_tls(env, exports);
  return exports;
}
