// The part of OpenSSL 3 that is used. Node exports it, but its headers are not installed everywhere, and another Node
// may have another library: so it is declared here and looked up at run time. These numbers are fixed for all of 3.x.
#pragma once
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct ssl_st SSL;
typedef struct ssl_ctx_st SSL_CTX;
typedef struct ssl_session_st SSL_SESSION;
typedef struct bio_st BIO;
typedef struct x509_st X509;
typedef struct x509_store_ctx_st X509_STORE_CTX;
typedef void (*any_function_t)(void);

enum {
  BIO_TYPE_SOURCE_SINK = 0x400, BIO_CTRL_FLUSH = 11, BIO_FLAGS_RETRY_READ = 0x09,
  SSL_ERROR_WANT_READ = 2, SSL_ERROR_ZERO_RETURN = 6, SSL_BOTH_SHUT_DOWN = 3,
  SSL_OP_NO_TICKET = 1 << 14, SSL_OP_NO_COMPRESSION = 1 << 17, SSL_OP_NO_RENEGOTIATION = 1 << 30,
  SSL_MODE_NO_AUTO_CHAIN = 0x08, SSL_MODE_RELEASE_BUFFERS = 0x10,
  SSL_SESS_CACHE_CLIENT = 1, SSL_SESS_CACHE_SERVER = 2, SSL_SESS_CACHE_EXTERNAL_ONLY = 0x380,
  SSL_VERIFY_PEER = 1,
  SSL_CTRL_MODE = 33, SSL_CTRL_SET_SESS_CACHE_MODE = 44, SSL_CTRL_SET_TLSEXT_SERVERNAME_CB = 53,
  SSL_CTRL_SET_TLSEXT_HOSTNAME = 55, SSL_CTRL_SET_TLSEXT_TICKET_KEYS = 59, SSL_CTRL_SET_TLSEXT_STATUS_REQ_CB = 63,
  SSL_CTRL_SET_TLSEXT_STATUS_REQ_OCSP_RESP = 71, SSL_CTRL_CHAIN_CERT = 89, SSL_CTRL_SET_GROUPS_LIST = 92,
  SSL_CTRL_SET_SIGALGS_LIST = 98, SSL_CTRL_SET_CLIENT_SIGALGS_LIST = 102, SSL_SERVERINFOV2 = 2,
  SSL_CTRL_SET_DH_AUTO = 118, SSL_CTRL_SET_MIN_PROTO_VERSION = 123,
  SSL_CTRL_SET_MAX_PROTO_VERSION = 124,
  SSL_TLSEXT_ERR_OK = 0, SSL_TLSEXT_ERR_ALERT_FATAL = 2, SSL_TLSEXT_ERR_NOACK = 3,
  TLS1_3_VERSION = 0x304, SSL3_RT_HANDSHAKE = 22, SSL3_RT_HEADER = 0x100, SSL3_MT_FINISHED = 20,
  X509_V_ERR_UNABLE_TO_GET_CRL = 3, X509_V_ERR_DEPTH_ZERO_SELF_SIGNED_CERT = 18,
  X509_V_ERR_UNABLE_TO_VERIFY_LEAF_SIGNATURE = 21, X509_V_ERR_CERT_UNTRUSTED = 27,
};

#define OPENSSL_FUNCTIONS(F) \
  F(unsigned long, OpenSSL_version_num, (void)) \
  F(void, ERR_clear_error, (void)) \
  F(unsigned long, ERR_peek_error, (void)) \
  F(const char *, ERR_reason_error_string, (unsigned long)) \
  F(void *, CRYPTO_memdup, (const void *, size_t, const char *, int)) \
  F(void, CRYPTO_free, (void *, const char *, int)) \
  F(int, OPENSSL_sk_num, (const void *)) \
  F(void *, OPENSSL_sk_value, (const void *, int)) \
  F(uint8_t *, SHA256, (const void *, size_t, uint8_t *)) \
  F(int, BIO_get_new_index, (void)) \
  F(void *, BIO_meth_new, (int, const char *)) \
  F(int, BIO_meth_set_read, (void *, int (*)(BIO *, char *, int))) \
  F(int, BIO_meth_set_write, (void *, int (*)(BIO *, const char *, int))) \
  F(int, BIO_meth_set_ctrl, (void *, long (*)(BIO *, int, long, void *))) \
  F(BIO *, BIO_new, (const void *)) \
  F(BIO *, BIO_new_mem_buf, (const void *, int)) \
  F(int, BIO_free, (BIO *)) \
  F(void, BIO_set_init, (BIO *, int)) \
  F(void, BIO_set_flags, (BIO *, int)) \
  F(void, BIO_clear_flags, (BIO *, int)) \
  F(X509 *, PEM_read_bio_X509_AUX, (BIO *, void *, void *, void *)) \
  F(void *, PEM_read_bio_X509_CRL, (BIO *, void *, void *, void *)) \
  F(void *, PEM_read_bio_PrivateKey, (BIO *, void *, void *, void *)) \
  F(void *, PEM_read_bio_Parameters, (BIO *, void *)) \
  F(void, EVP_PKEY_free, (void *)) \
  F(void, X509_free, (X509 *)) \
  F(void, X509_CRL_free, (void *)) \
  F(int, i2d_X509, (const X509 *, uint8_t **)) \
  F(int, X509_STORE_add_cert, (void *, X509 *)) \
  F(int, X509_STORE_add_crl, (void *, void *)) \
  F(int, X509_STORE_set_flags, (void *, unsigned long)) \
  F(int, X509_STORE_CTX_get_error, (const X509_STORE_CTX *)) \
  F(const char *, X509_verify_cert_error_string, (long)) \
  F(const void *, TLS_method, (void)) \
  F(SSL_CTX *, SSL_CTX_new, (const void *)) \
  F(void, SSL_CTX_free, (SSL_CTX *)) \
  F(long, SSL_CTX_ctrl, (SSL_CTX *, int, long, void *)) \
  F(long, SSL_CTX_callback_ctrl, (SSL_CTX *, int, any_function_t)) \
  F(uint64_t, SSL_CTX_set_options, (SSL_CTX *, uint64_t)) \
  F(int, SSL_CTX_set_cipher_list, (SSL_CTX *, const char *)) \
  F(int, SSL_CTX_set_ciphersuites, (SSL_CTX *, const char *)) \
  F(int, SSL_CTX_use_certificate, (SSL_CTX *, X509 *)) \
  F(int, SSL_CTX_use_PrivateKey, (SSL_CTX *, void *)) \
  F(int, SSL_CTX_set0_tmp_dh_pkey, (SSL_CTX *, void *)) \
  F(void *, SSL_CTX_get_cert_store, (const SSL_CTX *)) \
  F(int, SSL_CTX_add_client_CA, (SSL_CTX *, X509 *)) \
  F(int, SSL_CTX_set_session_id_context, (SSL_CTX *, const void *, unsigned)) \
  F(long, SSL_CTX_set_timeout, (SSL_CTX *, long)) \
  F(int, SSL_CTX_set_block_padding, (SSL_CTX *, size_t)) \
  F(int, SSL_CTX_use_serverinfo_ex, (SSL_CTX *, unsigned, const uint8_t *, size_t)) \
  F(int, SSL_CTX_set_num_tickets, (SSL_CTX *, size_t)) \
  F(void, SSL_CTX_sess_set_new_cb, (SSL_CTX *, int (*)(SSL *, SSL_SESSION *))) \
  F(void, SSL_CTX_sess_set_get_cb, (SSL_CTX *, SSL_SESSION *(*)(SSL *, const uint8_t *, int, int *))) \
  F(void, SSL_CTX_sess_set_remove_cb, (SSL_CTX *, void (*)(SSL_CTX *, SSL_SESSION *))) \
  F(void, SSL_CTX_set_alpn_select_cb, (SSL_CTX *, int (*)(SSL *, const uint8_t **, uint8_t *, const uint8_t *, unsigned, void *), void *)) \
  F(SSL *, SSL_new, (SSL_CTX *)) \
  F(void, SSL_free, (SSL *)) \
  F(long, SSL_ctrl, (SSL *, int, long, void *)) \
  F(void, SSL_set_bio, (SSL *, BIO *, BIO *)) \
  F(void, SSL_set_accept_state, (SSL *)) \
  F(void, SSL_set_connect_state, (SSL *)) \
  F(void, SSL_set_verify, (SSL *, int, int (*)(int, X509_STORE_CTX *))) \
  F(void, SSL_set_msg_callback, (SSL *, void (*)(int, int, int, const void *, size_t, SSL *, void *))) \
  F(int, SSL_set_alpn_protos, (SSL *, const uint8_t *, unsigned)) \
  F(void, SSL_set_post_handshake_auth, (SSL *, int)) \
  F(int, SSL_set_num_tickets, (SSL *, size_t)) \
  F(int, SSL_set_session, (SSL *, SSL_SESSION *)) \
  F(void, SSL_set_shutdown, (SSL *, int)) \
  F(int, SSL_do_handshake, (SSL *)) \
  F(int, SSL_verify_client_post_handshake, (SSL *)) \
  F(int, SSL_read, (SSL *, void *, int)) \
  F(int, SSL_write, (SSL *, const void *, int)) \
  F(int, SSL_shutdown, (SSL *)) \
  F(int, SSL_get_error, (const SSL *, int)) \
  F(int, SSL_in_init, (const SSL *)) \
  F(int, SSL_version, (const SSL *)) \
  F(int, SSL_session_reused, (const SSL *)) \
  F(uint64_t, SSL_get_options, (const SSL *)) \
  F(const char *, SSL_get_version, (const SSL *)) \
  F(const void *, SSL_get_current_cipher, (const SSL *)) \
  F(const char *, SSL_CIPHER_get_name, (const void *)) \
  F(void, SSL_get0_alpn_selected, (const SSL *, const uint8_t **, unsigned *)) \
  F(void *, SSL_get0_verified_chain, (const SSL *)) \
  F(X509 *, SSL_get0_peer_certificate, (const SSL *)) \
  F(X509 *, SSL_get_certificate, (const SSL *)) \
  F(SSL_SESSION *, SSL_get_session, (const SSL *)) \
  F(const uint8_t *, SSL_SESSION_get_id, (const SSL_SESSION *, unsigned *)) \
  F(long, SSL_SESSION_get_timeout, (const SSL_SESSION *)) \
  F(void, SSL_SESSION_free, (SSL_SESSION *)) \
  F(int, i2d_SSL_SESSION, (const SSL_SESSION *, uint8_t **)) \
  F(SSL_SESSION *, d2i_SSL_SESSION, (void *, const uint8_t **, long))

#define DECLARE(result, name, parameters) result(*name) parameters;
typedef struct { OPENSSL_FUNCTIONS(DECLARE) } openssl_t;
#undef DECLARE

extern openssl_t openssl;

// Returns NULL, or why this process's OpenSSL will not do.
const char *load_openssl(void);
// The cause of the failure that has just happened. It empties the queue of errors, which Node shares.
const char *take_openssl_error(void);
