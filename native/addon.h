// System calls for Pinion. Nothing here knows HTTP. A call that fails returns its errno, negated.
#pragma once
#define _GNU_SOURCE
#define NAPI_VERSION 8
#include <errno.h>
#include <node_api.h>
#include <stdbool.h>
#include <stdint.h>

#define MAX_ARGS 6
#define UNUSED __attribute__((unused))

// Defines a function that JavaScript can call, with its arguments in `args`.
#define FUNCTION(name)                                                    \
  static napi_value name##_body(napi_env env, const napi_value *args);    \
  static napi_value name(napi_env env, napi_callback_info info) {         \
    size_t count = MAX_ARGS;                                              \
    napi_value args[MAX_ARGS];                                            \
    napi_get_cb_info(env, info, &count, args, NULL, NULL);                \
    return name##_body(env, args);                                        \
  }                                                                       \
  static napi_value name##_body(napi_env env, const napi_value *args UNUSED)

#define EXPORT(js_name, name) export_function(env, exports, js_name, name)

static inline int64_t integer(napi_env env, napi_value value) {
  int64_t result = 0;
  napi_get_value_int64(env, value, &result);
  return result;
}

// The memory of a typed array; `length` counts its elements.
static inline void *elements(napi_env env, napi_value value, size_t *length) {
  void *data = NULL;
  if (length) *length = 0;
  napi_get_typedarray_info(env, value, NULL, length, &data, NULL, NULL);
  return data;
}

static inline napi_value number(napi_env env, int64_t value) {
  napi_value result;
  if (value == (int32_t)value) napi_create_int32(env, (int32_t)value, &result);
  else napi_create_int64(env, value, &result);
  return result;
}

static inline napi_value text(napi_env env, const char *value) {
  napi_value result;
  napi_create_string_latin1(env, value, NAPI_AUTO_LENGTH, &result);
  return result;
}

static inline napi_value outcome(napi_env env, int64_t returned) { return number(env, returned < 0 ? -errno : returned); }

void export_function(napi_env env, napi_value exports, const char *name, napi_callback function);
void export_loop(napi_env env, napi_value exports);
void export_sockets(napi_env env, napi_value exports);
void export_files(napi_env env, napi_value exports);
void export_cached_files(napi_env env, napi_value exports);
void export_tls(napi_env env, napi_value exports);
