// The little of libuv that is needed. Node exports it, but its headers are not installed everywhere.
#pragma once
#include <stddef.h>

typedef struct uv_loop_s uv_loop_t;
typedef struct uv_handle_s uv_handle_t;
enum { UV_IDLE = 6, UV_PREPARE = 9 };

size_t uv_handle_size(int type);
void uv_unref(uv_handle_t *handle);
void uv_update_time(uv_loop_t *loop);
int uv_backend_fd(const uv_loop_t *loop);
int uv_backend_timeout(const uv_loop_t *loop);
int uv_idle_init(uv_loop_t *loop, uv_handle_t *idle);
int uv_idle_start(uv_handle_t *idle, void (*callback)(uv_handle_t *idle));
int uv_idle_stop(uv_handle_t *idle);
int uv_prepare_init(uv_loop_t *loop, uv_handle_t *prepare);
int uv_prepare_start(uv_handle_t *prepare, void (*callback)(uv_handle_t *prepare));
int uv_prepare_stop(uv_handle_t *prepare);
