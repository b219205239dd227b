/** What only mod_ssl needs of the SSL_* variables. */
export { slashedName } from "../../expr/certificate-fields.js";
export { TLS_OPTIONS } from "../../expr/tls-variables.js";
