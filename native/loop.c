// One epoll set for the process, in which the main thread does all its waiting. Node's own set is a member of it, so a
// turn costs one wait and one call into JavaScript, and Node's loop goes round only when it has work.
#include "addon.h"
#include "batch.h"
#include "libuv.h"
#include "tls.h"
#include <stdlib.h>
#include <sys/epoll.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

// The layouts of native-loop.ts and outbox.ts in src/transport.
enum { READABLE = 1, WRITABLE = 2, FAILED = 4, LISTENING = 8 };
typedef struct { int32_t fd, flags, start, length; } event_t;
typedef struct { int32_t fd, has_more, start, length; } send_t;
// Only between the wait and the read: the socket is edge-triggered, and a read may stop short of what has come.
enum { IS_EDGE = 16, MAY_STOP_SHORT = 32 };

#define MAX_EVENTS 256
#define MAX_READ_BYTES (64 * 1024)
// In an epoll event's data, above the descriptor.
#define LISTENING_BIT (1ULL << 32)
#define EDGE_BIT (1ULL << 33)
#define NODE_BIT (1ULL << 34)
#define SECOND_NS 1000000000

static struct {
  int epoll_fd;
  napi_env env;
  napi_ref on_turn;
  napi_async_context context;
  uv_loop_t *node;
  uv_handle_t *prepare, *idle;
  int64_t next_turn_ns, waited_ns;
  event_t *events;
  size_t max_events;
  uint8_t *input;
  size_t input_bytes;
  send_t *sends;
  uint8_t *output;
} loop;

static transfer_t transfers[MAX_TRANSFERS];

static int64_t now_ns(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (int64_t)now.tv_sec * SECOND_NS + now.tv_nsec;
}

// A socket that is only read is edge-triggered, which spares the kernel a second look at it in the next turn.
static int watch(int fd, int operation, int64_t flags) {
  struct epoll_event event = {
      .events = (flags & READABLE ? EPOLLIN : 0) | (flags & WRITABLE ? EPOLLOUT : 0),
      .data.u64 = (uint64_t)fd | (flags & LISTENING ? LISTENING_BIT : 0),
  };
  if (flags == READABLE) {
    event.events |= EPOLLET | EPOLLRDHUP | EPOLLPRI;
    event.data.u64 |= EDGE_BIT;
  }
  return epoll_ctl(loop.epoll_fd, operation, fd, &event);
}

static void note_read(event_t *event, const transfer_t *read) {
  bool may_have_more = read->result == (int)read->length || read->result == -EINTR || (read->result > 0 && event->flags & MAY_STOP_SHORT);
  // That has it reported again, if anything is left.
  if (may_have_more && event->flags & IS_EDGE) watch(event->fd, EPOLL_CTL_MOD, READABLE);
  event->flags &= WRITABLE;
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
    transfers[reads] = (transfer_t){.fd = event->fd, .bytes = loop.input + (size_t)reads * share, .length = share};
    readers[reads++] = event;
  }
  transfer_all(transfers, reads, false);
  for (int i = 0; i < reads; i++) note_read(readers[i], &transfers[i]);
}

static int32_t flags_of(const struct epoll_event *ready) {
  uint32_t happened = ready->events;
  int32_t writable = happened & EPOLLOUT ? WRITABLE : 0;
  if (ready->data.u64 & LISTENING_BIT) return LISTENING;
  if (!(happened & EPOLLIN)) return happened & (EPOLLERR | EPOLLHUP) ? FAILED : writable;
  // A read ends before the end of input, an error, or urgent data.
  return READABLE | writable | (ready->data.u64 & EDGE_BIT ? IS_EDGE : 0) | (happened & ~(EPOLLIN | EPOLLOUT) ? MAY_STOP_SHORT : 0);
}

// Returns the microseconds that should pass from this turn's beginning to the next's.
static int64_t call_turn(int count, bool are_all) {
  napi_env env = loop.env;
  napi_handle_scope scope;
  napi_value callback, result = NULL;
  napi_open_handle_scope(env, &scope);
  napi_get_reference_value(env, loop.on_turn, &callback);
  const napi_value args[] = {number(env, count), number(env, are_all)};
  napi_status status = napi_make_callback(env, loop.context, callback, callback, 2, args, &result);
  int64_t period_micros = status == napi_ok ? integer(env, result) : 0;
  if (status == napi_pending_exception) {
    napi_get_and_clear_last_exception(env, &result);
    napi_fatal_exception(env, result);
  }
  napi_close_handle_scope(env, scope);
  return period_micros;
}

// How long Node's own work can wait.
static int spare_ms(void) {
  uv_update_time(loop.node);
  return uv_backend_timeout(loop.node);
}

// Waits, reads what is ready, and has JavaScript act on it. Returns whether Node may have work.
static bool turn(int timeout_ms) {
  struct epoll_event ready[MAX_EVENTS];
  int64_t before_ns = now_ns();
  if (before_ns < loop.next_turn_ns) {
    if (timeout_ms == 0) return true;
    nanosleep(&(struct timespec){.tv_nsec = loop.next_turn_ns - before_ns}, NULL);
  }
  int found = epoll_wait(loop.epoll_fd, ready, (int)loop.max_events, timeout_ms), count = 0;
  int64_t began_ns = now_ns();
  loop.waited_ns += began_ns - before_ns;
  for (int i = 0; i < found; i++)
    if (!(ready[i].data.u64 & NODE_BIT)) loop.events[count++] = (event_t){.fd = (int32_t)ready[i].data.u64, .flags = flags_of(&ready[i])};
  if (count == 0) return true;
  bool are_all = (size_t)found < loop.max_events;
  read_events(count);
  loop.next_turn_ns = began_ns + 1000 * call_turn(count, are_all);
  return timeout_ms == 0 || count < found || !are_all;
}

static void do_nothing(uv_handle_t *idle UNUSED) {}

// Node's loop calls this where it would wait. While the idle handle is active, it does not.
static void take_turns(uv_handle_t *prepare UNUSED) {
  uv_idle_stop(loop.idle);
  for (int timeout_ms = spare_ms(); !turn(timeout_ms) && (timeout_ms = spare_ms()) != 0;) continue;
  uv_idle_start(loop.idle, do_nothing);
}

static void stop_turns(void *argument UNUSED) {
  uv_prepare_stop(loop.prepare);
  uv_idle_stop(loop.idle);
}

// Neither handle keeps the process alive.
static int start_turns(napi_env env) {
  napi_get_uv_event_loop(env, &loop.node);
  struct epoll_event node_event = {.events = EPOLLIN, .data.u64 = NODE_BIT};
  if (epoll_ctl(loop.epoll_fd, EPOLL_CTL_ADD, uv_backend_fd(loop.node), &node_event) < 0) return -errno;
  loop.prepare = calloc(1, uv_handle_size(UV_PREPARE));
  loop.idle = calloc(1, uv_handle_size(UV_IDLE));
  if (!loop.prepare || !loop.idle) return -ENOMEM;
  uv_prepare_init(loop.node, loop.prepare);
  uv_idle_init(loop.node, loop.idle);
  uv_unref(loop.prepare);
  uv_unref(loop.idle);
  napi_add_env_cleanup_hook(env, stop_turns, NULL);
  return uv_prepare_start(loop.prepare, take_turns);
}

// (events, input, sends, output, onTurn). The caller keeps the four arrays alive.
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
  napi_create_reference(env, args[4], 1, &loop.on_turn);
  napi_async_init(env, args[4], text(env, "pinion"), &loop.context);
  return number(env, start_turns(env));
}

// All the time that the loop has spent waiting, which Node takes for work.
FUNCTION(waited_micros) { return number(env, loop.waited_ns / 1000); }

// (fd, operation, flags), where the operation is epoll's: 1 add, 2 remove, 3 change.
FUNCTION(watch_socket) { return outcome(env, watch((int)integer(env, args[0]), (int)integer(env, args[1]), integer(env, args[2]))); }

// (fd). A forked process may still share the socket, and then closing alone would leave it in the set.
FUNCTION(close_socket) {
  int fd = (int)integer(env, args[0]);
  epoll_ctl(loop.epoll_fd, EPOLL_CTL_DEL, fd, NULL);
  return outcome(env, close(fd));
}

// (count): reads for events that the caller has written, of sockets that are not watched yet.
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
  EXPORT("waitedMicros", waited_micros);
  EXPORT("watchSocket", watch_socket);
  EXPORT("closeSocket", close_socket);
  EXPORT("useRing", use_ring);
  EXPORT("readSockets", read_sockets);
  EXPORT("sendStaged", send_staged);
}
