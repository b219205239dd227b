// Calls on files that may block. Each has a thread of its own, so one that hangs takes nothing from any other.
#include "files.h"
#include <dirent.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/syscall.h>
#include <sys/uio.h>
#include <unistd.h>

#define STACK_BYTES (256 * 1024)
#define CACHESTAT 451
#define NO_WAIT 8
// Where cachestat has no answer, one byte in so many stands for the rest.
#define SAMPLE_BYTES (256 * 1024)

// As in src/system/background-calls.ts.
enum { STAT, LSTAT, OPEN, LIST, READ, CLOSE };

typedef struct {
  int operation, fd, bell, error;
  int64_t start, max_bytes;
  pthread_mutex_t lock;
  pthread_cond_t ended;
  bool is_done;
  struct stat found;
  char *content;
  size_t length;
  path_t path;
} call_t;

static int read_content(call_t *call, size_t bytes) {
  if (!(call->content = malloc(bytes + 1))) return -1;
  while (call->length < bytes) {
    ssize_t got = pread(call->fd, call->content + call->length, bytes - call->length, call->start + (off_t)call->length);
    if (got <= 0) return (int)got;
    call->length += (size_t)got;
  }
  return 0;
}

// Only a regular file of more than max_bytes is left open.
static int open_regular(call_t *call) {
  if ((call->fd = open(call->path, O_RDONLY | O_NONBLOCK | O_CLOEXEC)) < 0) return -1;
  int result = fstat(call->fd, &call->found);
  if (result == 0 && !S_ISREG(call->found.st_mode)) result = -1, errno = EISDIR;
  if (result == 0 && call->found.st_size > call->max_bytes) return 0;
  if (result == 0) result = read_content(call, (size_t)call->found.st_size);
  int error = errno;
  close(call->fd);
  call->fd = -1;
  errno = error;
  return result;
}

// Each name ends in a NUL.
static int list_names(call_t *call) {
  DIR *directory = opendir(call->path);
  if (!directory) return -1;
  size_t room = 0;
  for (struct dirent *entry; errno = 0, (entry = readdir(directory));) {
    size_t bytes = strlen(entry->d_name) + 1;
    if (call->length + bytes > room) {
      char *larger = realloc(call->content, room = 2 * room + PATH_MAX);
      if (!larger) break;
      call->content = larger;
    }
    memcpy(call->content + call->length, entry->d_name, bytes);
    call->length += bytes;
  }
  int error = errno;
  closedir(directory);
  return (errno = error) ? -1 : 0;
}

static int perform(call_t *call) {
  switch (call->operation) {
  case OPEN: return open_regular(call);
  case LIST: return list_names(call);
  case READ: return read_content(call, (size_t)call->max_bytes);
  case CLOSE: return close(call->fd);
  default: return fstatat(AT_FDCWD, call->path, &call->found, call->operation == LSTAT ? AT_SYMLINK_NOFOLLOW : 0);
  }
}

static void *run(void *argument) {
  call_t *call = argument;
  int bell = call->bell;
  call->error = perform(call) < 0 ? errno : 0;
  pthread_mutex_lock(&call->lock);
  call->is_done = true;
  pthread_cond_signal(&call->ended);
  pthread_mutex_unlock(&call->lock);
  // A full pipe has rung already.
  ssize_t rung UNUSED = write(bell, "", 1);
  return NULL;
}

// The thread takes no signals, which would interrupt its call.
static int start_thread(call_t *call) {
  pthread_t thread;
  pthread_attr_t attributes;
  sigset_t all, before;
  pthread_attr_init(&attributes);
  pthread_attr_setdetachstate(&attributes, PTHREAD_CREATE_DETACHED);
  pthread_attr_setstacksize(&attributes, STACK_BYTES);
  sigfillset(&all);
  pthread_sigmask(SIG_SETMASK, &all, &before);
  int error = pthread_create(&thread, &attributes, run, call);
  pthread_sigmask(SIG_SETMASK, &before, NULL);
  pthread_attr_destroy(&attributes);
  return error;
}

// (into): a pipe's two ends.
FUNCTION(open_pipe) { return outcome(env, pipe2(elements(env, args[0], NULL), O_NONBLOCK | O_CLOEXEC)); }

// (operation, bell, path, fd, start, maxBytes): the call's handle. A byte is written to `bell` when it has ended.
FUNCTION(start_call) {
  call_t *call = calloc(1, sizeof *call);
  if (!call) return number(env, -ENOMEM);
  call->operation = (int)integer(env, args[0]);
  call->bell = (int)integer(env, args[1]);
  call->fd = (int)integer(env, args[3]);
  call->start = integer(env, args[4]);
  call->max_bytes = integer(env, args[5]);
  pthread_condattr_t steady;
  pthread_condattr_init(&steady);
  pthread_condattr_setclock(&steady, CLOCK_MONOTONIC);
  pthread_cond_init(&call->ended, &steady);
  pthread_mutex_init(&call->lock, NULL);
  int error = read_path(env, args[2], call->path) ? start_thread(call) : errno;
  if (!error) return number(env, (int64_t)(uintptr_t)call);
  free(call);
  return number(env, -error);
}

// (handle, micros): whether it has ended, after waiting for at most so long.
FUNCTION(await_call) {
  call_t *call = (call_t *)(uintptr_t)integer(env, args[0]);
  int64_t micros = integer(env, args[1]);
  struct timespec until;
  clock_gettime(CLOCK_MONOTONIC, &until);
  int64_t nanos = until.tv_nsec + micros * 1000;
  until.tv_sec += nanos / 1000000000;
  until.tv_nsec = nanos % 1000000000;
  pthread_mutex_lock(&call->lock);
  while (!call->is_done && micros > 0 && pthread_cond_timedwait(&call->ended, &call->lock, &until) == 0) {}
  bool is_done = call->is_done;
  pthread_mutex_unlock(&call->lock);
  return number(env, is_done);
}

// (handle, into): frees a call that has ended, and returns its fingerprint and content.
FUNCTION(finish_call) {
  call_t *call = (call_t *)(uintptr_t)integer(env, args[0]);
  findings_t *into = elements(env, args[1], NULL);
  napi_value result = number(env, -(call->error ? call->error : ENOMEM)), content;
  if (!call->error && napi_create_buffer_copy(env, call->length, call->content ? call->content : "", NULL, &content) == napi_ok) {
    into->fd = call->fd;
    napi_create_array(env, &result);
    napi_set_element(env, result, 0, describe(env, &call->found, into));
    napi_set_element(env, result, 1, content);
  }
  free(call->content);
  free(call);
  return result;
}

// 0 if reading the byte would wait, and -1 if the file system cannot tell.
static int probe(int fd, int64_t at) {
  char byte;
  struct iovec into = {&byte, 1};
  return syscall(SYS_preadv2, fd, &into, 1, (long)at, (long)(at >> 32), NO_WAIT) >= 0 ? 1 : errno == EAGAIN ? 0 : -1;
}

// (fd, start, length): 0 if reading that range is known to wait for the disk.
FUNCTION(is_resident) {
  int fd = (int)integer(env, args[0]);
  int64_t range[2] = {integer(env, args[1]), integer(env, args[2])}, last = range[0] + range[1] - 1;
  // cachestat counts pages that are still being read, and the last is the likeliest to be.
  int probed = probe(fd, last);
  if (probed == 0) return number(env, 0);
  int64_t counts[5], page_bytes = sysconf(_SC_PAGESIZE);
  // It is refused to one who may not write the file, and finds no pages on overlayfs.
  if (syscall(CACHESTAT, fd, range, counts, 0) == 0 && counts[0] > 0)
    return number(env, counts[0] > last / page_bytes - range[0] / page_bytes);
  for (int64_t at = range[0]; probed > 0 && at < last; at += SAMPLE_BYTES) probed = probe(fd, at);
  return number(env, probed != 0);
}

void export_background(napi_env env, napi_value exports) {
  EXPORT("openPipe", open_pipe);
  EXPORT("startCall", start_call);
  EXPORT("awaitCall", await_call);
  EXPORT("finishCall", finish_call);
  EXPORT("isResident", is_resident);
}
