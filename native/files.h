// What the calls on files share, whichever thread makes them.
#pragma once
#include "addon.h"
#include <limits.h>
#include <sys/stat.h>

typedef char path_t[PATH_MAX + 1];

// What src/system/file-calls.ts reads. The content takes up the rest of the array.
typedef struct {
  double numbers[8];
  uint64_t inode;
  int32_t fd, length;
  uint8_t content[];
} findings_t;

bool read_path(napi_env env, napi_value value, path_t path);
napi_value describe(napi_env env, const struct stat *s, findings_t *into);
void export_background(napi_env env, napi_value exports);
