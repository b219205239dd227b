/** All that a module may use, besides its neighbours in this folder and the pure helpers in src/http. */
export type { Arguments, Place } from "../config/arguments.js";
export { directorySettings } from "../config/core/directory.js";
export { Option } from "../config/core/options.js";
export { serverSettings } from "../config/core/server.js";
export { statusSettings } from "../config/core/status.js";
export {
  append,
  associative,
  type Directive,
  ExtensionPoint,
  OVERRIDES,
  overlay,
  prepend,
  replace,
  withoutEffect,
} from "../config/declarations.js";
export { ConfigError, type Origin, type Problems } from "../config/errors.js";
export { allNodes, mentions } from "../config/packed-hosts.js";
export { compilePattern, type Match, type Pattern, substitute } from "../config/pattern/index.js";
export type { Policy, TlsPolicy } from "../config/policy.js";
export type { Section } from "../config/scope.js";
export { readFilesAtStart } from "../config/start-files.js";
export { didYouMean } from "../config/suggest.js";
export { splitWords } from "../config/syntax.js";
export { decodeText, splitLines } from "../config/text.js";
export { compileWildcard, hasWildcard } from "../config/wildcard.js";
export { coreSettings } from "../engine/core-settings.js";
export { fullContentType } from "../engine/header-block.js";
export { runSubrequest } from "../engine/respond.js";
export { serveFile } from "../engine/serve-file.js";
export { walkLocations } from "../engine/walk.js";
export { FILE_TESTS } from "../expr/functions.js";
export { type Condition, compileCondition, compileTemplate, type Template } from "../expr/index.js";
export {
  type Groups,
  headerSubject,
  inputSubject,
  type Subject,
  subjectMatcher,
  subjectTest,
} from "../expr/subject.js";
export { standardTlsNames, tlsPolicyFor, tlsVariable } from "../expr/tls-variables.js";
export { findVariable } from "../expr/variables.js";
export { type Answer, ownsBody, runErrand } from "../gateway/errands.js";
export * from "../gateway/index.js";
export { escapeLogItem, type LiveItem, type LogPart } from "../log/items.js";
export { formatTime } from "../log/time.js";
export { AddedMembers } from "../plan/added-members.js";
export {
  type BalancerRules,
  type BalancerSettings,
  BalancerState,
  type Choice,
  type LbMethod,
} from "../plan/balancer.js";
export {
  type BalancedErrand,
  type Errand,
  type Failure,
  type SessionSources,
  type Stencil,
  type StencilPairs,
  statusOf,
} from "../plan/errand.js";
export { Member, type MemberRules, type MemberSettings, STATUS_LETTERS, type StatusLetter } from "../plan/member.js";
export { isNameInput } from "../plan/name-tests.js";
export { isPathTest } from "../plan/path-tests.js";
export * from "../plan/scoreboard.js";
export { hasRouteChanged, sessionOf } from "../plan/session.js";
export type { Endpoint, Upstream, UpstreamTls } from "../plan/upstream.js";
export { type Body, chunksOf, EMPTY_BODY, FLUSH, type Segment, sizeOf, textBody } from "../request/body.js";
export { Environment, type LazyText } from "../request/environment.js";
export type { Channel, Upload } from "../request/exchange.js";
export {
  type Decision,
  INPUT_FILTERS,
  type InputFilter,
  OUTPUT_FILTERS,
  type OutputFilter,
  REQUIREMENTS,
  type Requirement,
  readFilterNames,
  STATUS_TABLES,
  Stage,
  type StatusTable,
} from "../request/extensions.js";
export { FileParser } from "../request/file-parser.js";
export { type FileInfo, isTooLarge } from "../request/files.js";
export {
  DECLINED,
  DONE,
  defineModule,
  type MaybePromise,
  type Module,
  OK,
  Refusal,
  type ThreadContext,
  type Verdict,
} from "../request/module.js";
export { htmlPage, signature } from "../request/page.js";
export { PathText } from "../request/path-text.js";
export type { Classifier } from "../request/recorder.js";
export type { Request } from "../request/request.js";
export type { Field, ResponseHeaders } from "../request/response-headers.js";
export { selfUrl, serverName, serverPort } from "../request/self-url.js";
export { SharedCells } from "../system/shared-cells.js";
export { shrinkHeapSoon } from "../system/shrink-heap.js";
