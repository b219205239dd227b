// TLS on the loop's sockets. OpenSSL never touches a descriptor: it reads bytes that a turn has received, and what it
// writes is gathered for the turn's sends. Only the main thread comes here.
#pragma once
#include "addon.h"
#include "batch.h"
#include "openssl.h"

// OpenSSL holds one certificate for each kind of key, and knows fewer kinds than this.
#define MAX_IDENTITIES 16

typedef struct {
  uint8_t *bytes;
  size_t length;
} bytes_t;

typedef struct {
  SSL_CTX *ssl;
  bool is_server, allows_missing_list;
  int verify_mode;
  size_t identity_count;
  struct {
    X509 *certificate;
    bytes_t staple;
  } identities[MAX_IDENTITIES];
} context_t;

typedef struct {
  SSL *ssl;
  const context_t *context;
  // Records that the kernel has not taken, and at most how much application data is in them.
  bytes_t unsent;
  size_t unsent_data_bytes;
  const char *failure;
  int verify_error;
  // What the peer may still spend on records that carry no data, and when that was last topped up.
  int credit;
  int64_t credited_seconds;
  // For the next read to report.
  int news;
  bool is_established, is_asking, is_shut_down, is_suspended, honors_order;
  // A server's protocols, in ALPN's form.
  uint8_t protocols_length, protocols[];
} tls_t;

// What a read reports, above its count of bytes. src/transport/native-tls-socket.ts has the same.
enum { HAS_OUTPUT = 1 << 20, ESTABLISHED = 1 << 21, ENDED = 1 << 22, BROKEN = 1 << 23, ANSWERED = 1 << 24, HAS_SESSION = 1 << 25 };

// The connection that OpenSSL is working on, for its callbacks.
extern tls_t *current_tls;

// tls.c. NULL for a socket without TLS.
tls_t *tls_of(int64_t fd);

// tls-context.c
context_t *context_of(int64_t index);

// tls-output.c
int gather_records(BIO *bio, const char *bytes, int length);
// Keeps what OpenSSL wrote outside a send, for the next one.
void keep_gathered(tls_t *tls);
// Carries out sends as transfer_all does, encrypting those to sockets with TLS. Such a send gives -EINPROGRESS if all
// its data was taken but some of the records must wait for tlsFlush.
void send_all(transfer_t *transfers, int count);

// tls-facts.c
int note_verification(int is_ok, X509_STORE_CTX *store);

// session-cache.c. Returns false if there is no cache.
bool use_session_cache(SSL_CTX *context);

void export_tls_contexts(napi_env env, napi_value exports);
void export_tls_output(napi_env env, napi_value exports);
void export_tls_facts(napi_env env, napi_value exports);
void export_session_cache(napi_env env, napi_value exports);
