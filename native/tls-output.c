// Encrypting and sending. A connection takes no more data while it has unsent records, so it holds one step at most.
#include "tls.h"
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

// Small enough to stay in the processor's cache from the read to the send.
#define STEP_BYTES (64 * 1024)

// What OpenSSL has written during this call from JavaScript.
static bytes_t gathered;
static size_t gathered_room;

static bool gather(const void *bytes, size_t length) {
  if (length > gathered_room - gathered.length) {
    size_t room = 2 * (gathered.length + length);
    uint8_t *grown = realloc(gathered.bytes, room);
    if (!grown) return false;
    gathered.bytes = grown;
    gathered_room = room;
  }
  if (length > 0) memcpy(gathered.bytes + gathered.length, bytes, length);
  gathered.length += length;
  return true;
}

int gather_records(BIO *bio UNUSED, const char *bytes, int length) { return length >= 0 && gather(bytes, (size_t)length) ? length : -1; }

static bool keep(tls_t *tls, const uint8_t *bytes, size_t length) {
  if (length == 0) return true;
  uint8_t *grown = realloc(tls->unsent.bytes, tls->unsent.length + length);
  if (!grown) return tls->failure = "out of memory", false;
  memcpy(grown + tls->unsent.length, bytes, length);
  tls->unsent = (bytes_t){grown, tls->unsent.length + length};
  return true;
}

void keep_gathered(tls_t *tls) {
  keep(tls, gathered.bytes, gathered.length);
  gathered.length = 0;
}

static void drop_unsent(tls_t *tls) {
  free(tls->unsent.bytes);
  tls->unsent = (bytes_t){0};
  tls->unsent_data_bytes = 0;
}

// Gathers the unsent records, and then new ones for this data. Returns 0 or an errno. OpenSSL cannot write while the
// peer is in the middle of a handshake message or flight: that is -EBUSY, and the next read reports HAS_OUTPUT.
static int seal(tls_t *tls, const uint8_t *data, size_t length) {
  current_tls = tls;
  if (length > 0 && (tls->failure || tls->is_shut_down)) return -EPIPE;
  if (length > 0 && openssl.SSL_in_init(tls->ssl)) return tls->is_suspended = true, -EBUSY;
  if (!gather(tls->unsent.bytes, tls->unsent.length)) return -ENOMEM;
  drop_unsent(tls);
  if (length == 0 || openssl.SSL_write(tls->ssl, data, (int)length) == (int)length) return 0;
  tls->failure = take_openssl_error();
  return -EPROTO;
}

// Keeps what a send left over. Returns 0 if there was nothing, or else an errno.
static int conclude(tls_t *tls, const transfer_t *records, size_t data_bytes) {
  if (records->result < 0 && records->result != -EAGAIN) return records->result;
  size_t sent = records->result < 0 ? 0 : (size_t)records->result;
  if (sent == records->length) return 0;
  tls->unsent_data_bytes = data_bytes;
  return keep(tls, records->bytes + sent, records->length - sent) ? -EINPROGRESS : -ENOMEM;
}

void send_all(transfer_t *transfers, int count) {
  static struct { tls_t *tls; size_t start, data_bytes; int error; } notes[MAX_TRANSFERS];
  int encrypted = 0;
  for (int i = 0; i < count; i++) {
    if (!(notes[i].tls = tls_of(transfers[i].fd))) continue;
    encrypted++;
    notes[i].start = gathered.length;
    notes[i].data_bytes = transfers[i].length;
    notes[i].error = seal(notes[i].tls, transfers[i].bytes, transfers[i].length);
    transfers[i].length = notes[i].error ? 0 : gathered.length - notes[i].start;
  }
  // Only now, since the buffer moves as it grows.
  for (int i = 0; encrypted && i < count; i++)
    if (notes[i].tls) transfers[i].bytes = gathered.bytes + notes[i].start;
  transfer_all(transfers, count, true);
  for (int i = 0; encrypted && i < count; i++) {
    if (!notes[i].tls) continue;
    int error = notes[i].error ? notes[i].error : conclude(notes[i].tls, &transfers[i], notes[i].data_bytes);
    transfers[i].result = error ? error : (int)notes[i].data_bytes;
  }
  gathered.length = 0;
}

// Returns 0 once no record is unsent, or else an errno.
static int flush(int fd, tls_t *tls, int flags) {
  if (!tls) return -EBADF;
  if (tls->unsent.length == 0) return 0;
  ssize_t sent = send(fd, tls->unsent.bytes, tls->unsent.length, MSG_NOSIGNAL | flags);
  if (sent < 0) return -errno;
  tls->unsent.length -= (size_t)sent;
  if (tls->unsent.length == 0) return drop_unsent(tls), 0;
  memmove(tls->unsent.bytes, tls->unsent.bytes + sent, tls->unsent.length);
  return -EAGAIN;
}

// Sends from `bytes`, or from the file if that is NULL. Returns how much it took, or an errno if it took nothing.
static int64_t send_in_steps(int fd, const uint8_t *bytes, int file_fd, uint64_t start, size_t length, bool has_more) {
  static uint8_t piece[STEP_BYTES + STEP_BYTES / 2];
  size_t taken = 0;
  int result = flush(fd, tls_of(fd), 0);
  while (result >= 0 && taken < length) {
    // A short rest is not worth a send of its own.
    size_t step = length - taken < sizeof piece ? length - taken : STEP_BYTES;
    if (!bytes) {
      ssize_t read = pread(file_fd, piece, step, (off_t)(start + taken));
      if (read <= 0) return (int64_t)taken;
      step = (size_t)read;
    }
    int flags = MSG_NOSIGNAL | (has_more || taken + step < length ? MSG_MORE : 0);
    transfer_t transfer = {.fd = fd, .flags = flags, .bytes = bytes ? (uint8_t *)bytes + start + taken : piece, .length = step};
    send_all(&transfer, 1);
    result = transfer.result;
    if (result >= 0 || result == -EINPROGRESS) taken += step;
    // Records have been lost, so nothing may follow them.
    else if (result != -EBUSY) return result;
  }
  return taken > 0 ? (int64_t)taken : result;
}

// (fd, bytes, start, length, hasMore)
FUNCTION(send_bytes) {
  size_t size;
  const uint8_t *bytes = elements(env, args[1], &size);
  uint64_t start = (uint64_t)integer(env, args[2]), length = (uint64_t)integer(env, args[3]);
  if (!bytes || start > size || length > size - start) return number(env, -EINVAL);
  return number(env, send_in_steps((int)integer(env, args[0]), bytes, -1, start, length, integer(env, args[4])));
}

// (fd, fileFd, start, length): 0 if the file ends before `start`, or cannot be read.
FUNCTION(send_file) {
  uint64_t start = (uint64_t)integer(env, args[2]), length = (uint64_t)integer(env, args[3]);
  return number(env, send_in_steps((int)integer(env, args[0]), NULL, (int)integer(env, args[1]), start, length, false));
}

// (fd, isLast): sends the unsent records, and close_notify if they are the last, when the caller must end the output.
FUNCTION(flush_records) {
  int fd = (int)integer(env, args[0]);
  tls_t *tls = current_tls = tls_of(fd);
  bool is_last = integer(env, args[1]);
  if (tls && is_last && !tls->is_shut_down && !tls->failure && !openssl.SSL_in_init(tls->ssl)) {
    tls->is_shut_down = true;
    if (openssl.SSL_shutdown(tls->ssl) < 0) openssl.ERR_clear_error();
    keep_gathered(tls);
  }
  return number(env, flush(fd, tls, is_last ? MSG_MORE : 0));
}

// (fd): about how much of the data that sends have taken the kernel has not.
FUNCTION(unsent_bytes) {
  const tls_t *tls = tls_of(integer(env, args[0]));
  if (!tls) return number(env, 0);
  return number(env, (int64_t)(tls->unsent.length < tls->unsent_data_bytes ? tls->unsent.length : tls->unsent_data_bytes));
}

void export_tls_output(napi_env env, napi_value exports) {
  EXPORT("tlsSend", send_bytes);
  EXPORT("tlsSendFile", send_file);
  EXPORT("tlsFlush", flush_records);
  EXPORT("tlsUnsentBytes", unsent_bytes);
}
