/** What the modules that run scripts share. */
import { Option } from "../config/core/options.js";
import { mediaTypeOf } from "../http/fields.js";
import type { Request } from "../request/request.js";

export { PHP_HANDLER } from "../config/script-handlers.js";
export { accountId, groupsOf } from "../system/accounts.js";
export { findSuexec } from "../system/suexec.js";

/** As in httpd, a media type stands in for a handler. */
export const handlerOf = (request: Request): string => request.handler ?? mediaTypeOf(request.contentType ?? "");

export const mayExecute = (request: Request): boolean =>
  request.hasOption(Option.ExecCGI) || request.notes.get("alias-forced-type") === "cgi-script";
