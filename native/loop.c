// One epoll set for the process. A turn's reads, and then its sends, each take one call from JavaScript.
#include "addon.h"
#include "batch.h"
#include "tls.h"
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

// The little of libuv that is needed. Node exports it, but its headers are not installed everywhere.
typedef struct uv_loop_s uv_loop_t;
typedef struct uv_poll_s uv_poll_t;
enum { UV_READABLE = 1, UV_POLL = 8 };
size_t uv_handle_size(int type);
void uv_unref(void *handle);
int uv_poll_init(uv_loop_t *loop, uv_poll_t *poll, int fd);
int uv_poll_start(uv_poll_t *poll, int events, void (*callback)(uv_poll_t *poll, int status, int events));

// The layouts of native-loop.ts and outbox.ts in src/transport.
enum { READABLE = 1, WRITABLE = 2, FAILED = 4, LISTENING = 8 };
typedef struct { int32_t fd, flags, start, length; } event_t;
typedef struct { int32_t fd, has_more, start, length; } send_t;

#define MAX_EVENTS 256
#define MAX_READ_BYTES (64 * 1024)
#define LISTENING_BIT (1ULL << 32)

static struct {
  int epoll_fd;
  napi_env env;
  napi_ref on_ready;
  napi_async_context context;
  event_t *events;
  size_t max_events;
  uint8_t *input;
  size_t input_bytes;
  send_t *sends;
  uint8_t *output;
} loop;

static void on_ready(uv_poll_t *poll UNUSED, int status UNUSED, int events UNUSED) {
  napi_env env = loop.env;
  napi_handle_scope scope;
  napi_value callback, thrown;
  napi_open_handle_scope(env, &scope);
  napi_get_reference_value(env, loop.on_ready, &callback);
  if (napi_make_callback(env, loop.context, callback, callback, 0, NULL, NULL) == napi_pending_exception) {
    napi_get_and_clear_last_exception(env, &thrown);
    napi_fatal_exception(env, thrown);
  }
  napi_close_handle_scope(env, scope);
}

// (events, input, sends, output, onReady). The caller keeps the four arrays alive.
FUNCTION(start_loop) {
  if (loop.env) return number(env, -EEXIST);
  loop.epoll_fd = epoll_create1(EPOLL_CLOEXEC);
  if (loop.epoll_fd < 0) return outcome(env, -1);
  size_t words;
  loop.env = env;
  loop.events = elements(env, args[0], &words);
  loop.max_events = words / 4 < MAX_EVENTS ? words / 4 : MAX_EVENTS;
  loop.input = elements(env, args[1], &loop.input_bytes);
  loop.sends = elements(env, args[2], NULL);
  loop.output = elements(env, args[3], NULL);
  napi_create_reference(env, args[4], 1, &loop.on_ready);

  napi_value name;
  uv_loop_t *node_loop;
  napi_create_string_utf8(env, "pinion", NAPI_AUTO_LENGTH, &name);
  napi_async_init(env, args[4], name, &loop.context);
  napi_get_uv_event_loop(env, &node_loop);
  uv_poll_t *poll = calloc(1, uv_handle_size(UV_POLL));
  int error = poll ? uv_poll_init(node_loop, poll, loop.epoll_fd) : -ENOMEM;
  // It does not keep the process alive.
  if (!error) uv_unref(poll);
  return number(env, error ? error : uv_poll_start(poll, UV_READABLE, on_ready));
}

// (fd, operation, flags), where the operation is epoll's: 1 add, 2 remove, 3 change.
FUNCTION(watch_socket) {
  int fd = (int)integer(env, args[0]);
  int64_t flags = integer(env, args[2]);
  struct epoll_event event = {
      .events = (flags & READABLE ? EPOLLIN : 0) | (flags & WRITABLE ? EPOLLOUT : 0),
      .data.u64 = (uint64_t)fd | (flags & LISTENING ? LISTENING_BIT : 0),
  };
  return outcome(env, epoll_ctl(loop.epoll_fd, (int)integer(env, args[1]), fd, &event));
}

// (fd). A forked process may still share the socket, and then closing alone would leave it in the set.
FUNCTION(close_socket) {
  int fd = (int)integer(env, args[0]);
  epoll_ctl(loop.epoll_fd, EPOLL_CTL_DEL, fd, NULL);
  return outcome(env, close(fd));
}

static transfer_t transfers[MAX_TRANSFERS];

static void note_read(event_t *event, const transfer_t *read) {
  if (read->result >= 0) {
    event->flags |= READABLE;
    event->start = (int32_t)(read->bytes - loop.input);
    event->length = read->result;
  } else if (read->result != -EAGAIN && read->result != -EINTR) {
    event->flags = FAILED;
    event->length = read->result;
  }
}

// Reads each of the first `count` events that is marked READABLE. A length of 0 is the end of input.
static void read_events(int count) {
  event_t *readers[MAX_EVENTS];
  int reads = 0;
  // Every socket gets an equal share of the room; what does not fit is reported again next turn. Shares of a whole
  // number of pages would all compete for the same lines of the processor's cache.
  size_t share = loop.input_bytes / (size_t)count;
  share = ((share < MAX_READ_BYTES ? share : MAX_READ_BYTES) & ~(size_t)1023) - 64;
  for (event_t *event = loop.events; event < loop.events + count; event++) {
    if (!(event->flags & READABLE)) continue;
    event->flags &= ~READABLE;
    transfers[reads] = (transfer_t){.fd = event->fd, .bytes = loop.input + (size_t)reads * share, .length = share};
    readers[reads++] = event;
  }
  transfer_all(transfers, reads, false);
  for (int i = 0; i < reads; i++) note_read(readers[i], &transfers[i]);
}

// (pauseMicros): sleeps that long, then fills `events`, with what was readable already read, and returns their number.
FUNCTION(poll_sockets) {
  struct epoll_event ready[MAX_EVENTS];
  struct timespec pause = {.tv_nsec = integer(env, args[0]) * 1000};
  if (pause.tv_nsec > 0) nanosleep(&pause, NULL);
  int count = epoll_wait(loop.epoll_fd, ready, (int)loop.max_events, 0);
  if (count <= 0) return number(env, 0);
  for (int i = 0; i < count; i++) {
    uint32_t happened = ready[i].events;
    int32_t flags = (happened & EPOLLOUT ? WRITABLE : 0) | (happened & EPOLLIN ? READABLE : 0);
    if (ready[i].data.u64 & LISTENING_BIT) flags = LISTENING;
    else if (!(happened & EPOLLIN) && happened & (EPOLLERR | EPOLLHUP)) flags = FAILED;
    loop.events[i] = (event_t){.fd = (int32_t)ready[i].data.u64, .flags = flags};
  }
  read_events(count);
  return number(env, count);
}

// (count): the same for events that the caller has written.
FUNCTION(read_sockets) {
  int64_t count = integer(env, args[0]);
  if (count > 0 && (size_t)count <= loop.max_events) read_events((int)count);
  return NULL;
}

// (count): carries out that many `sends`, and replaces each one's `has_more` with its result.
FUNCTION(send_staged) {
  int count = (int)integer(env, args[0]);
  if (count > MAX_TRANSFERS) return NULL;
  for (int i = 0; i < count; i++) {
    const send_t *item = &loop.sends[i];
    int flags = MSG_NOSIGNAL | (item->has_more ? MSG_MORE : 0);
    transfers[i] = (transfer_t){.fd = item->fd, .flags = flags, .bytes = loop.output + item->start, .length = (size_t)item->length};
  }
  send_all(transfers, count);
  for (int i = 0; i < count; i++) loop.sends[i].has_more = transfers[i].result;
  return NULL;
}

// From now on batches go through io_uring, if this returns 1.
FUNCTION(use_ring) { return number(env, open_ring()); }

void export_loop(napi_env env, napi_value exports) {
  EXPORT("startLoop", start_loop);
  EXPORT("watchSocket", watch_socket);
  EXPORT("closeSocket", close_socket);
  EXPORT("useRing", use_ring);
  EXPORT("poll", poll_sockets);
  EXPORT("readSockets", read_sockets);
  EXPORT("sendStaged", send_staged);
}
