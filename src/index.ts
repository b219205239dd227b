/** The package's public surface. What is exported here keeps working in every later release. */
export type { Arguments } from "./config/arguments.js";
export { append, type Directive } from "./config/declarations.js";
export { ConfigError } from "./config/errors.js";
export { type RunningServer, type ServeOptions, serve } from "./embed.js";
export { escapeHtml, fromText, toText } from "./http/bytes.js";
export { type Body, chunksOf, FLUSH, type Segment } from "./request/body.js";
export {
  type Decision,
  INPUT_FILTERS,
  type InputFilter,
  OUTPUT_FILTERS,
  type OutputFilter,
  REQUIREMENTS,
  type Requirement,
  Stage,
} from "./request/extensions.js";
export { DECLINED, DONE, defineModule, type Module, OK, Refusal, type Verdict } from "./request/module.js";
export type { Request } from "./request/request.js";
