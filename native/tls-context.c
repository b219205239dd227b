// OpenSSL's contexts, made from the recipes of src/transport/tls-recipe.ts. They last as long as the process.
#include "tls.h"
#include <stdlib.h>
#include <string.h>

static context_t **contexts;
static size_t context_count;

context_t *context_of(int64_t index) { return (uint64_t)index < context_count ? contexts[index] : NULL; }

static napi_value field(napi_env env, napi_value object, const char *name) {
  napi_value value = NULL;
  napi_get_named_property(env, object, name, &value);
  return value;
}

static bytes_t bytes_in(napi_env env, napi_value object, const char *name) {
  bytes_t found;
  found.bytes = elements(env, field(env, object, name), &found.length);
  return found;
}

// The recipe's texts end in a NUL.
static char *text_in(napi_env env, napi_value object, const char *name) {
  bytes_t found = bytes_in(env, object, name);
  return found.length > 0 && found.bytes[found.length - 1] == 0 ? (char *)found.bytes : "";
}

#define NUMBER(name) integer(env, field(env, recipe, name))
#define TEXT(name) text_in(env, recipe, name)

static BIO *reader_of(const char *pem) { return openssl.BIO_new_mem_buf(pem, -1); }

// The empty pass phrase keeps OpenSSL from asking the terminal for one.
static X509 *next_certificate(BIO *pem) { return openssl.PEM_read_bio_X509_AUX(pem, NULL, NULL, ""); }

// Reading PEM blocks to the end leaves an error behind.
static bool finish_reading(BIO *pem, bool is_ok) {
  openssl.BIO_free(pem);
  if (is_ok) openssl.ERR_clear_error();
  return is_ok;
}

static bool add_identity(context_t *context, const char *chain, const char *key_text) {
  BIO *pem = reader_of(chain);
  X509 *certificate = context->identities[context->identity_count++].certificate = next_certificate(pem);
  bool is_ok = certificate && openssl.SSL_CTX_use_certificate(context->ssl, certificate);
  while (is_ok && (certificate = next_certificate(pem))) {
    is_ok = openssl.SSL_CTX_ctrl(context->ssl, SSL_CTRL_CHAIN_CERT, 1, certificate);
    openssl.X509_free(certificate);
  }
  if (!finish_reading(pem, is_ok)) return false;
  pem = reader_of(key_text);
  void *key = openssl.PEM_read_bio_PrivateKey(pem, NULL, NULL, "");
  is_ok = key && openssl.SSL_CTX_use_PrivateKey(context->ssl, key);
  openssl.EVP_PKEY_free(key);
  return finish_reading(pem, is_ok);
}

static bool set_identities(napi_env env, context_t *context, napi_value identities, bytes_t server_info) {
  uint32_t count = 0;
  napi_get_array_length(env, identities, &count);
  for (uint32_t i = 0; i < count; i++) {
    napi_value recipe;
    napi_get_element(env, identities, i, &recipe);
    if (i == MAX_IDENTITIES || !add_identity(context, TEXT("chain"), TEXT("key"))) return false;
    // It goes with the certificate that was added last.
    if (server_info.length > 0 && !openssl.SSL_CTX_use_serverinfo_ex(context->ssl, SSL_SERVERINFOV2, server_info.bytes, server_info.length))
      return false;
  }
  return true;
}

static bool set_trust(napi_env env, context_t *context, napi_value recipe) {
  void *store = openssl.SSL_CTX_get_cert_store(context->ssl);
  bool is_ok = true;
  // Else every handshake would search the empty store for the certificate's issuers.
  if (!*TEXT("authorities")) openssl.SSL_CTX_ctrl(context->ssl, SSL_CTRL_MODE, SSL_MODE_NO_AUTO_CHAIN, NULL);
  BIO *pem = reader_of(TEXT("authorities"));
  for (X509 *authority; is_ok && (authority = next_certificate(pem)); openssl.X509_free(authority))
    is_ok = openssl.X509_STORE_add_cert(store, authority);
  if (!finish_reading(pem, is_ok)) return false;
  pem = reader_of(TEXT("namedAuthorities"));
  for (X509 *authority; is_ok && (authority = next_certificate(pem)); openssl.X509_free(authority))
    is_ok = openssl.SSL_CTX_add_client_CA(context->ssl, authority);
  if (!finish_reading(pem, is_ok)) return false;
  pem = reader_of(TEXT("revocationLists"));
  for (void *list; is_ok && (list = openssl.PEM_read_bio_X509_CRL(pem, NULL, NULL, "")); openssl.X509_CRL_free(list))
    is_ok = openssl.X509_STORE_add_crl(store, list);
  context->verify_mode = (int)NUMBER("verifyMode");
  context->allows_missing_list = NUMBER("allowsMissingList");
  return finish_reading(pem, is_ok && openssl.X509_STORE_set_flags(store, (unsigned long)NUMBER("verifyFlags")));
}

static bool set_dh_parameters(SSL_CTX *ssl, const char *parameters) {
  if (!*parameters) return true;
  if (strcmp(parameters, "auto") == 0) return openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_DH_AUTO, 1, NULL);
  BIO *pem = reader_of(parameters);
  void *key = openssl.PEM_read_bio_Parameters(pem, NULL);
  bool is_ok = key && openssl.SSL_CTX_set0_tmp_dh_pkey(ssl, key);
  if (!is_ok) openssl.EVP_PKEY_free(key);
  return finish_reading(pem, is_ok);
}

static bool set_algorithms(napi_env env, SSL_CTX *ssl, napi_value recipe) {
  char *ciphers = TEXT("ciphers"), *suites = TEXT("tls13Ciphers"), *groups = TEXT("groups"), *signatures = TEXT("signatures");
  openssl.SSL_CTX_set_options(ssl, (uint64_t)NUMBER("options") | SSL_OP_NO_COMPRESSION | SSL_OP_NO_RENEGOTIATION);
  openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_MODE, SSL_MODE_RELEASE_BUFFERS, NULL);
  return openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_MIN_PROTO_VERSION, NUMBER("minVersion"), NULL) &&
         openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_MAX_PROTO_VERSION, NUMBER("maxVersion"), NULL) &&
         (!*suites || openssl.SSL_CTX_set_ciphersuites(ssl, suites)) &&
         (!*ciphers || openssl.SSL_CTX_set_cipher_list(ssl, ciphers)) &&
         (!*groups || openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_GROUPS_LIST, 0, groups)) &&
         (!*signatures || openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_SIGALGS_LIST, 0, signatures)) &&
         (!*TEXT("clientSignatures") || openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_CLIENT_SIGALGS_LIST, 0, TEXT("clientSignatures"))) &&
         openssl.SSL_CTX_set_block_padding(ssl, (size_t)NUMBER("paddingBytes")) &&
         set_dh_parameters(ssl, TEXT("dhParameters"));
}

// Lists are in ALPN's form, in which each name follows its length. Returns the first of `list` that `other` has too.
static const uint8_t *first_shared(bytes_t list, bytes_t other) {
  for (size_t at = 0; at < list.length && list.bytes[at] < list.length - at; at += 1u + list.bytes[at])
    for (size_t in = 0; in < other.length && other.bytes[in] < other.length - in; in += 1u + other.bytes[in])
      if (list.bytes[at] == other.bytes[in] && memcmp(list.bytes + at, other.bytes + in, 1u + list.bytes[at]) == 0) return list.bytes + at;
  return NULL;
}

static int choose_protocol(SSL *ssl UNUSED, const uint8_t **name, uint8_t *length, const uint8_t *list, unsigned list_length, void *argument UNUSED) {
  static uint8_t http1[] = "\x08http/1.1\x08http/1.0";
  bytes_t asked = {(uint8_t *)list, list_length}, offered = {current_tls->protocols, current_tls->protocols_length};
  const uint8_t *chosen = current_tls->honors_order ? first_shared(offered, asked) : first_shared(asked, offered);
  // httpd lets a client that shares none of its protocols try HTTP/1.
  if (!chosen) chosen = first_shared(asked, (bytes_t){http1, sizeof http1 - 1});
  if (!chosen) return SSL_TLSEXT_ERR_ALERT_FATAL;
  *length = chosen[0];
  *name = chosen + 1;
  return SSL_TLSEXT_ERR_OK;
}

// The name has chosen the context already (RFC 6066 §3).
static int acknowledge_name(SSL *ssl UNUSED, int *alert UNUSED, void *argument UNUSED) { return SSL_TLSEXT_ERR_OK; }

static int staple(SSL *ssl, void *argument UNUSED) {
  const context_t *context = current_tls->context;
  for (size_t i = 0; i < context->identity_count; i++) {
    bytes_t response = context->identities[i].staple;
    if (response.length == 0 || context->identities[i].certificate != openssl.SSL_get_certificate(ssl)) continue;
    void *copy = openssl.CRYPTO_memdup(response.bytes, response.length, "", 0);
    if (copy && openssl.SSL_ctrl(ssl, SSL_CTRL_SET_TLSEXT_STATUS_REQ_OCSP_RESP, (long)response.length, copy)) return SSL_TLSEXT_ERR_OK;
  }
  return SSL_TLSEXT_ERR_NOACK;
}

static bool set_up_server(napi_env env, context_t *context, napi_value recipe) {
  SSL_CTX *ssl = context->ssl;
  openssl.SSL_CTX_set_alpn_select_cb(ssl, choose_protocol, NULL);
  openssl.SSL_CTX_callback_ctrl(ssl, SSL_CTRL_SET_TLSEXT_SERVERNAME_CB, (any_function_t)acknowledge_name);
  openssl.SSL_CTX_callback_ctrl(ssl, SSL_CTRL_SET_TLSEXT_STATUS_REQ_CB, (any_function_t)staple);
  openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_SESS_CACHE_MODE, SSL_SESS_CACHE_EXTERNAL_ONLY, NULL);
  if (NUMBER("sessionSeconds") > 0) openssl.SSL_CTX_set_timeout(ssl, NUMBER("sessionSeconds"));
  // A resumed session would skip the check of the client's certificate.
  if (context->verify_mode) openssl.SSL_CTX_set_options(ssl, SSL_OP_NO_TICKET);
  bool is_cached = !context->verify_mode && use_session_cache(ssl);
  bool has_tickets = !(openssl.SSL_CTX_set_options(ssl, 0) & SSL_OP_NO_TICKET);
  openssl.SSL_CTX_set_num_tickets(ssl, is_cached || has_tickets ? (size_t)NUMBER("ticketCount") : 0);
  bytes_t keys = bytes_in(env, recipe, "ticketKeys"), id = bytes_in(env, recipe, "sessionIdContext");
  return (keys.length == 0 || openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_TLSEXT_TICKET_KEYS, (long)keys.length, keys.bytes)) &&
         (id.length == 0 || openssl.SSL_CTX_set_session_id_context(ssl, id.bytes, (unsigned)id.length));
}

static int note_session(SSL *ssl UNUSED, SSL_SESSION *session UNUSED) { return current_tls->news |= HAS_SESSION, 0; }

static bool set_up_client(SSL_CTX *ssl) {
  openssl.SSL_CTX_ctrl(ssl, SSL_CTRL_SET_SESS_CACHE_MODE, SSL_SESS_CACHE_CLIENT | SSL_SESS_CACHE_EXTERNAL_ONLY, NULL);
  openssl.SSL_CTX_sess_set_new_cb(ssl, note_session);
  return true;
}

// (recipe): the context's number, or why OpenSSL refuses it.
FUNCTION(make_context) {
  napi_value recipe = args[0];
  context_t **grown = realloc(contexts, (context_count + 1) * sizeof *grown);
  if (grown) contexts = grown;
  context_t *context = grown ? calloc(1, sizeof *context) : NULL;
  if (!context) return text(env, "out of memory");
  openssl.ERR_clear_error();
  context->is_server = NUMBER("isServer");
  context->ssl = openssl.SSL_CTX_new(openssl.TLS_method());
  if (context->ssl && set_algorithms(env, context->ssl, recipe) && set_trust(env, context, recipe) &&
      set_identities(env, context, field(env, recipe, "identities"), bytes_in(env, recipe, "serverInfo")) &&
      (context->is_server ? set_up_server(env, context, recipe) : set_up_client(context->ssl))) {
    contexts[context_count] = context;
    return number(env, (int64_t)context_count++);
  }
  napi_value reason = text(env, take_openssl_error());
  for (size_t i = 0; i < context->identity_count; i++) openssl.X509_free(context->identities[i].certificate);
  openssl.SSL_CTX_free(context->ssl);
  free(context);
  return reason;
}

// (context, identity, response): the OCSP response to staple for that certificate; none if it is empty.
FUNCTION(set_staple) {
  context_t *context = context_of(integer(env, args[0]));
  uint64_t index = (uint64_t)integer(env, args[1]);
  if (!context || index >= context->identity_count) return NULL;
  size_t length;
  const uint8_t *response = elements(env, args[2], &length);
  bytes_t *kept = &context->identities[index].staple;
  openssl.CRYPTO_free(kept->bytes, "", 0);
  kept->bytes = length > 0 ? openssl.CRYPTO_memdup(response, length, "", 0) : NULL;
  kept->length = kept->bytes ? length : 0;
  return NULL;
}

void export_tls_contexts(napi_env env, napi_value exports) {
  EXPORT("tlsContext", make_context);
  EXPORT("tlsSetStaple", set_staple);
}
