#include "addon.h"
#include "openssl.h"
#include <dlfcn.h>

openssl_t openssl;

const char *load_openssl(void) {
#define LOOK_UP(result, name, parameters) \
  if (!(openssl.name = (result(*) parameters)dlsym(RTLD_DEFAULT, #name))) return "this Node does not export OpenSSL's " #name;
  OPENSSL_FUNCTIONS(LOOK_UP)
  return openssl.OpenSSL_version_num() >> 28 == 3 ? NULL : "this Node's OpenSSL is not version 3";
}

const char *take_openssl_error(void) {
  const char *reason = openssl.ERR_reason_error_string(openssl.ERR_peek_error());
  openssl.ERR_clear_error();
  return reason ? reason : "OpenSSL gave no reason";
}
