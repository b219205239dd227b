// What a handshake agreed on, and what it showed of the peer. Judging that is left to JavaScript.
#include "tls.h"

static bool is_issuer_unknown(int error) {
  return (error >= X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT && error <= X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE) ||
         error == X509_V_ERR_CERT_UNTRUSTED;
}

// An unknown issuer may be overlooked, so it never hides another fault.
int note_verification(int is_ok, X509_STORE_CTX *store) {
  tls_t *tls = current_tls;
  int error = openssl.X509_STORE_CTX_get_error(store);
  if (is_ok || (error == X509_V_ERR_UNABLE_TO_GET_CRL && tls->context->allows_missing_list)) return 1;
  if (!tls->verify_error || is_issuer_unknown(tls->verify_error)) tls->verify_error = error;
  return 1;
}

static napi_value flag(napi_env env, bool value) {
  napi_value result;
  napi_get_boolean(env, value, &result);
  return result;
}

// Frees what an i2d function allocated.
static napi_value take_encoded(napi_env env, uint8_t *bytes, int length) {
  napi_value result = NULL;
  napi_create_buffer_copy(env, length > 0 ? (size_t)length : 0, length > 0 ? (void *)bytes : "", NULL, &result);
  openssl.CRYPTO_free(bytes, "", 0);
  return result;
}

static napi_value array_of(napi_env env, const napi_value *values, uint32_t count) {
  napi_value result;
  napi_create_array_with_length(env, count, &result);
  for (uint32_t i = 0; i < count; i++) napi_set_element(env, result, i, values[i]);
  return result;
}

// (fd): [version, cipher, ALPN's protocol, isResumed]
FUNCTION(agreement) {
  tls_t *tls = tls_of(integer(env, args[0]));
  if (!tls) return NULL;
  const uint8_t *name;
  unsigned length;
  napi_value protocol;
  openssl.SSL_get0_alpn_selected(tls->ssl, &name, &length);
  napi_create_string_latin1(env, length ? (const char *)name : "", length, &protocol);
  const char *cipher = openssl.SSL_CIPHER_get_name(openssl.SSL_get_current_cipher(tls->ssl));
  const napi_value facts[] = {text(env, openssl.SSL_get_version(tls->ssl)), text(env, cipher), protocol,
                              flag(env, openssl.SSL_session_reused(tls->ssl))};
  return array_of(env, facts, 4);
}

// (fd): [fault or "", isIssuerUnknown, ...chain], or nothing if the peer has shown no certificate.
FUNCTION(peer_certificate) {
  tls_t *tls = tls_of(integer(env, args[0]));
  const void *chain = tls && openssl.SSL_get0_peer_certificate(tls->ssl) ? openssl.SSL_get0_verified_chain(tls->ssl) : NULL;
  if (!chain) return NULL;
  int error = tls->verify_error;
  const napi_value verdict[] = {text(env, error ? openssl.X509_verify_cert_error_string(error) : ""), flag(env, is_issuer_unknown(error))};
  napi_value result = array_of(env, verdict, 2);
  for (int i = 0; i < openssl.OPENSSL_sk_num(chain); i++) {
    uint8_t *bytes = NULL;
    int length = openssl.i2d_X509(openssl.OPENSSL_sk_value(chain, i), &bytes);
    napi_set_element(env, result, 2 + (uint32_t)i, take_encoded(env, bytes, length));
  }
  return result;
}

// (fd): a client's newest session, for tlsConnect.
FUNCTION(session) {
  tls_t *tls = tls_of(integer(env, args[0]));
  const SSL_SESSION *newest = tls ? openssl.SSL_get_session(tls->ssl) : NULL;
  uint8_t *bytes = NULL;
  int length = newest ? openssl.i2d_SSL_SESSION(newest, &bytes) : 0;
  return take_encoded(env, bytes, length);
}

// (fd): why a read reported BROKEN.
FUNCTION(failure) {
  tls_t *tls = tls_of(integer(env, args[0]));
  return text(env, tls && tls->failure ? tls->failure : "TLS could not be set up");
}

void export_tls_facts(napi_env env, napi_value exports) {
  EXPORT("tlsAgreement", agreement);
  EXPORT("tlsPeerCertificate", peer_certificate);
  EXPORT("tlsSession", session);
  EXPORT("tlsFailure", failure);
}
