// TLS sessions in a file that all the children map. There is no lock: an entry carries a digest of itself, and a
// reader checks its own copy. One that is half written, by a child that died or by two at once, is merely a miss.
#include "tls.h"
#include <string.h>
#include <sys/mman.h>
#include <time.h>

#define ID_BYTES 32
#define DIGEST_BYTES 16
// An id may be in this many entries, side by side.
#define WAYS 4

// The version of this layout is the addon's: the file never outlives a generation of children.
typedef struct {
  uint8_t digest[DIGEST_BYTES];
  int64_t expiry_seconds;
  uint8_t id[ID_BYTES];
  uint16_t length;
  // Enough for a session without a certificate, and a server name of some 140 characters.
  uint8_t session[326];
} entry_t;

static entry_t *entries;
static size_t set_count;

// The server draws its ids at random, so they need no hashing.
static entry_t *set_of(const uint8_t *id) {
  uint64_t start;
  memcpy(&start, id, sizeof start);
  return entries + start % set_count * WAYS;
}

static void digest(const entry_t *entry, uint8_t *into) {
  uint8_t whole[32] = {0};
  openssl.SHA256((const uint8_t *)entry + DIGEST_BYTES, sizeof *entry - DIGEST_BYTES, whole);
  memcpy(into, whole, DIGEST_BYTES);
}

static int store(SSL *ssl, SSL_SESSION *session) {
  // Such a session travels whole in its ticket.
  if (openssl.SSL_version(ssl) == TLS1_3_VERSION && !(openssl.SSL_get_options(ssl) & SSL_OP_NO_TICKET)) return 0;
  unsigned id_length;
  const uint8_t *id = openssl.SSL_SESSION_get_id(session, &id_length);
  entry_t entry = {.expiry_seconds = time(NULL) + openssl.SSL_SESSION_get_timeout(session)};
  int length = openssl.i2d_SSL_SESSION(session, NULL);
  if (id_length != ID_BYTES || length <= 0 || (size_t)length > sizeof entry.session) return 0;
  uint8_t *end = entry.session;
  entry.length = (uint16_t)openssl.i2d_SSL_SESSION(session, &end);
  memcpy(entry.id, id, ID_BYTES);
  digest(&entry, entry.digest);
  entry_t *set = set_of(id), *oldest = set;
  for (entry_t *other = set + 1; other < set + WAYS; other++)
    if (other->expiry_seconds < oldest->expiry_seconds) oldest = other;
  memcpy(oldest, &entry, sizeof entry);
  return 0;
}

static entry_t *find(const uint8_t *id, size_t id_length) {
  if (id_length != ID_BYTES) return NULL;
  for (entry_t *set = set_of(id), *entry = set; entry < set + WAYS; entry++)
    if (memcmp(entry->id, id, ID_BYTES) == 0) return entry;
  return NULL;
}

// OpenSSL itself refuses a session that was made under another session id context.
static SSL_SESSION *load(SSL *ssl UNUSED, const uint8_t *id, int id_length, int *is_shared) {
  *is_shared = 0;
  const entry_t *found = find(id, (size_t)id_length);
  if (!found) return NULL;
  entry_t entry;
  uint8_t expected[DIGEST_BYTES];
  memcpy(&entry, found, sizeof entry);
  digest(&entry, expected);
  if (memcmp(expected, entry.digest, DIGEST_BYTES) != 0 || memcmp(entry.id, id, ID_BYTES) != 0) return NULL;
  if (entry.expiry_seconds < time(NULL) || entry.length > sizeof entry.session) return NULL;
  const uint8_t *bytes = entry.session;
  return openssl.d2i_SSL_SESSION(NULL, &bytes, entry.length);
}

static void forget(SSL_CTX *context UNUSED, SSL_SESSION *session) {
  unsigned id_length;
  const uint8_t *id = openssl.SSL_SESSION_get_id(session, &id_length);
  entry_t *found = find(id, id_length);
  if (found) memset(found, 0, sizeof *found);
}

bool use_session_cache(SSL_CTX *context) {
  if (!entries) return false;
  openssl.SSL_CTX_ctrl(context, SSL_CTRL_SET_SESS_CACHE_MODE, SSL_SESS_CACHE_SERVER | SSL_SESS_CACHE_EXTERNAL_ONLY, NULL);
  openssl.SSL_CTX_sess_set_new_cb(context, store);
  openssl.SSL_CTX_sess_set_get_cb(context, load);
  openssl.SSL_CTX_sess_set_remove_cb(context, forget);
  return true;
}

// (fd, size). It serves the contexts that are made afterwards.
FUNCTION(open_session_cache) {
  int64_t size = integer(env, args[1]);
  if (entries || size < (int64_t)sizeof(entry_t) * WAYS) return number(env, -EINVAL);
  void *address = mmap(NULL, (size_t)size, PROT_READ | PROT_WRITE, MAP_SHARED, (int)integer(env, args[0]), 0);
  if (address == MAP_FAILED) return outcome(env, -1);
  entries = address;
  set_count = (size_t)size / (sizeof(entry_t) * WAYS);
  return number(env, 0);
}

void export_session_cache(napi_env env, napi_value exports) { EXPORT("openSessionCache", open_session_cache); }
