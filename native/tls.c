// A TLS connection's life, and its input.
#include "tls.h"
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MAX_RECORD_DATA_BYTES (16 * 1024)
// A record costs 1 unless it brings data, and a message after the handshake (a key update, as a rule) costs more.
#define FULL_CREDIT 1024
#define MESSAGE_COST 16
#define CREDIT_SECONDS 10

tls_t *current_tls;

static tls_t **connections;
static size_t connection_room;
static void *bio_method;
static bytes_t input, plain;

tls_t *tls_of(int64_t fd) { return (uint64_t)fd < connection_room ? connections[fd] : NULL; }

static bool has_credit(tls_t *tls) {
  if (tls->credit >= 0) return true;
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  if (tls->credited_seconds && now.tv_sec - tls->credited_seconds < CREDIT_SECONDS) {
    tls->failure = "the peer sent too many records without data";
    return false;
  }
  tls->credited_seconds = now.tv_sec;
  tls->credit = FULL_CREDIT;
  return true;
}

static int give_input(BIO *bio, char *into, int room) {
  openssl.BIO_clear_flags(bio, BIO_FLAGS_RETRY_READ);
  if (room <= 0 || !has_credit(current_tls)) return -1;
  if (input.length == 0) {
    openssl.BIO_set_flags(bio, BIO_FLAGS_RETRY_READ);
    return -1;
  }
  size_t length = input.length < (size_t)room ? input.length : (size_t)room;
  memcpy(into, input.bytes, length);
  input.bytes += length;
  input.length -= length;
  return (int)length;
}

static long control(BIO *bio UNUSED, int command, long number UNUSED, void *pointer UNUSED) { return command == BIO_CTRL_FLUSH; }

static void on_message(int is_sent, int version UNUSED, int type, const void *bytes, size_t length, SSL *ssl UNUSED, void *argument UNUSED) {
  tls_t *tls = current_tls;
  if (is_sent) return;
  if (type == SSL3_RT_HEADER) tls->credit--;
  if (type != SSL3_RT_HANDSHAKE || !tls->is_established) return;
  tls->credit -= MESSAGE_COST;
  // OpenSSL checks the message next. If it is wrong, the same read reports BROKEN instead.
  if (tls->is_asking && length > 0 && *(const uint8_t *)bytes == SSL3_MT_FINISHED) {
    tls->is_asking = false;
    tls->news |= ANSWERED;
  }
}

// (plain): where reads put their data; the caller keeps it alive. Returns why TLS cannot be had, if it cannot.
FUNCTION(load_tls) {
  const char *obstacle = load_openssl();
  if (obstacle) return text(env, obstacle);
  plain.bytes = elements(env, args[0], &plain.length);
  if (bio_method) return NULL;
  bio_method = openssl.BIO_meth_new(openssl.BIO_get_new_index() | BIO_TYPE_SOURCE_SINK, "pinion");
  if (!bio_method) return text(env, take_openssl_error());
  openssl.BIO_meth_set_read(bio_method, give_input);
  openssl.BIO_meth_set_write(bio_method, gather_records);
  openssl.BIO_meth_set_ctrl(bio_method, control);
  return NULL;
}

static bool make_room(size_t fd) {
  if (fd < connection_room) return true;
  size_t room = 2 * fd + 64;
  tls_t **grown = realloc(connections, room * sizeof *grown);
  if (!grown) return false;
  memset(grown + connection_room, 0, (room - connection_room) * sizeof *grown);
  connections = grown;
  connection_room = room;
  return true;
}

static tls_t *open_tls(int64_t fd, const context_t *context, size_t protocols_length) {
  if (fd < 0 || !context || tls_of(fd) || protocols_length > UINT8_MAX || !make_room((size_t)fd)) return NULL;
  tls_t *tls = calloc(1, sizeof *tls + protocols_length);
  SSL *ssl = tls ? openssl.SSL_new(context->ssl) : NULL;
  BIO *bio = ssl ? openssl.BIO_new(bio_method) : NULL;
  if (!bio) {
    openssl.SSL_free(ssl);
    openssl.ERR_clear_error();
    free(tls);
    return NULL;
  }
  openssl.BIO_set_init(bio, 1);
  openssl.SSL_set_bio(ssl, bio, bio);
  openssl.SSL_set_msg_callback(ssl, on_message);
  openssl.SSL_set_verify(ssl, context->verify_mode, note_verification);
  tls->ssl = ssl;
  tls->context = context;
  tls->credit = FULL_CREDIT;
  return connections[fd] = tls;
}

// (fd, context, protocols, honorsOrder)
FUNCTION(accept_tls) {
  size_t length;
  const uint8_t *protocols = elements(env, args[2], &length);
  tls_t *tls = open_tls(integer(env, args[0]), context_of(integer(env, args[1])), length);
  if (!tls) return number(env, -ENOMEM);
  if (length > 0) memcpy(tls->protocols, protocols, length);
  tls->protocols_length = (uint8_t)length;
  tls->honors_order = integer(env, args[3]);
  openssl.SSL_set_accept_state(tls->ssl);
  return number(env, 0);
}

// (fd, context, protocols, serverName, session). The last three may be empty. A read of nothing then says hello.
FUNCTION(connect_tls) {
  tls_t *tls = open_tls(integer(env, args[0]), context_of(integer(env, args[1])), 0);
  if (!tls) return number(env, -ENOMEM);
  size_t length;
  openssl.SSL_set_connect_state(tls->ssl);
  openssl.SSL_set_post_handshake_auth(tls->ssl, tls->context->identity_count > 0);
  const uint8_t *protocols = elements(env, args[2], &length);
  bool is_set = length == 0 || openssl.SSL_set_alpn_protos(tls->ssl, protocols, (unsigned)length) == 0;
  // One more than OpenSSL takes, so that a longer name is refused and not cut short.
  char name[257] = "";
  napi_get_value_string_latin1(env, args[3], name, sizeof name, NULL);
  if (name[0] && !openssl.SSL_ctrl(tls->ssl, SSL_CTRL_SET_TLSEXT_HOSTNAME, 0, name)) is_set = false;
  const uint8_t *encoded = elements(env, args[4], &length);
  SSL_SESSION *session = length > 0 ? openssl.d2i_SSL_SESSION(NULL, &encoded, (long)length) : NULL;
  if (session) openssl.SSL_set_session(tls->ssl, session);
  openssl.SSL_SESSION_free(session);
  openssl.ERR_clear_error();
  return number(env, is_set ? 0 : -EINVAL);
}

static void note_stop(tls_t *tls, int returned) {
  int error = openssl.SSL_get_error(tls->ssl, returned);
  if (error == SSL_ERROR_WANT_READ) return;
  if (error == SSL_ERROR_ZERO_RETURN) {
    tls->news |= ENDED;
    return;
  }
  const char *reason = take_openssl_error();
  if (!tls->failure) tls->failure = reason;
}

static size_t decrypt(tls_t *tls) {
  size_t length = 0;
  if (!tls->is_established) {
    int returned = openssl.SSL_do_handshake(tls->ssl);
    if (returned != 1) return note_stop(tls, returned), 0;
    tls->is_established = true;
    tls->news |= ESTABLISHED;
  }
  // OpenSSL does not read ahead, and there is room for any record: so once the input is used up, it holds no data.
  do {
    int returned = openssl.SSL_read(tls->ssl, plain.bytes + length, MAX_RECORD_DATA_BYTES);
    if (returned <= 0) return note_stop(tls, returned), length;
    length += (size_t)returned;
    if (tls->credit < FULL_CREDIT) tls->credit += 1 + returned / 256;
  } while (input.length > 0);
  return length;
}

// (fd, bytes, start, length): takes all of these, and returns how much data is now in `plain`, with the news.
FUNCTION(read_tls) {
  tls_t *tls = current_tls = tls_of(integer(env, args[0]));
  size_t size;
  uint8_t *bytes = elements(env, args[1], &size);
  uint64_t start = (uint64_t)integer(env, args[2]), length = (uint64_t)integer(env, args[3]);
  // Data is never longer than its records, of which one may have begun earlier; and the last read needs its room.
  if (!tls || tls->failure || start > size || length > size - start || length + 2 * MAX_RECORD_DATA_BYTES > plain.length)
    return number(env, BROKEN);
  input = (bytes_t){bytes + start, length};
  openssl.ERR_clear_error();
  size_t decrypted = decrypt(tls);
  input.length = 0;
  keep_gathered(tls);
  int news = tls->failure ? BROKEN : tls->news;
  if (tls->unsent.length > 0 || tls->is_suspended) news |= HAS_OUTPUT;
  tls->news = 0;
  tls->is_suspended = false;
  return number(env, news | (int)decrypted);
}

// (fd): writes a CertificateRequest (RFC 8446 §4.6.2), if the client has said that it takes one.
FUNCTION(ask_for_certificate) {
  tls_t *tls = current_tls = tls_of(integer(env, args[0]));
  if (!tls || tls->failure || tls->is_shut_down) return number(env, -EPIPE);
  openssl.SSL_set_verify(tls->ssl, SSL_VERIFY_PEER, note_verification);
  if (openssl.SSL_verify_client_post_handshake(tls->ssl) != 1) {
    openssl.ERR_clear_error();
    return number(env, -ENOTSUP);
  }
  // A resumed session would skip the check of the certificate, which may have expired or been revoked since.
  openssl.SSL_set_num_tickets(tls->ssl, 0);
  tls->verify_error = 0;
  tls->is_asking = true;
  int returned = openssl.SSL_do_handshake(tls->ssl);
  if (returned != 1) note_stop(tls, returned);
  keep_gathered(tls);
  return number(env, tls->failure ? -EPROTO : 0);
}

// (fd)
FUNCTION(free_tls) {
  int64_t fd = integer(env, args[0]);
  tls_t *tls = current_tls = tls_of(fd);
  if (!tls) return NULL;
  // Otherwise OpenSSL forgets the session of a peer that left without close_notify, as browsers do.
  openssl.SSL_set_shutdown(tls->ssl, SSL_BOTH_SHUT_DOWN);
  openssl.SSL_free(tls->ssl);
  free(tls->unsent.bytes);
  free(tls);
  connections[fd] = current_tls = NULL;
  return NULL;
}

void export_tls(napi_env env, napi_value exports) {
  EXPORT("loadTls", load_tls);
  EXPORT("tlsAccept", accept_tls);
  EXPORT("tlsConnect", connect_tls);
  EXPORT("tlsRead", read_tls);
  EXPORT("tlsAskForCertificate", ask_for_certificate);
  EXPORT("tlsFree", free_tls);
  export_tls_contexts(env, exports);
  export_tls_output(env, exports);
  export_tls_facts(env, exports);
  export_session_cache(env, exports);
}
