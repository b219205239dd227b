import type { Server } from "../config/configuration.js";
import { directorySettings } from "../config/core/directory.js";
import { errorFormatsOf, serverSettings } from "../config/core/server.js";
import type { ExtensionPoint, ModuleConfig } from "../config/declarations.js";
import type { Origin } from "../config/errors.js";
import type { Scope, Section } from "../config/scope.js";
import { lowerCase } from "../http/bytes.js";
import { evaluatePreconditions, type Validators } from "../http/conditionals.js";
import { type Authority, parseAuthority } from "../http/host.js";
import { isRedirect } from "../http/status.js";
import { directoryOf, escapePath, splitQuery } from "../http/uri.js";
import { itemsOf } from "../log/error-format.js";
import { isLogged, type Level } from "../log/levels.js";
import type { Scoreboard } from "../plan/scoreboard.js";
import { type Body, bodyOf, type Content, EMPTY_BODY, type Segment } from "./body.js";
import { readClientBody, readKeptBody } from "./client-body.js";
import { Environment, type LazyText } from "./environment.js";
import type { Exchange } from "./exchange.js";
import { INPUT_FILTERS, OUTPUT_FILTERS, type OutputFilter } from "./extensions.js";
import type { FileInfo, Files } from "./files.js";
import { DONE, OK } from "./module.js";
import { locateFile, mayRedirect, prepareSubrequest, subrequestDepth } from "./nesting.js";
import { PathText } from "./path-text.js";
import type { Classifier, Recorder } from "./recorder.js";
import { RequestHeaders } from "./request-headers.js";
import { ResponseHeaders } from "./response-headers.js";

const NO_PATH = new PathText("");

/**
 * One pass through the phases: a client's request, an internal redirect or a subrequest. All text is in byte
 * strings. Whatever is read from the client, the clock or the disk is recorded, and the plan is cached under it.
 */
export class Request {
  /** @internal `path`, `uri` and `filename`, for tests that do not make the plan depend on the exact path. */
  readonly pathText: PathText;
  /** @internal */
  uriText: PathText;
  /** @internal */
  filenameText: PathText | undefined = undefined;
  /** @internal Pass this on, rather than `query`, to keep a query without making the plan depend on it. */
  lazyQuery: LazyText;
  /** @internal */
  scope: Scope;
  documentRoot: string;
  /** @internal */
  pathInfoText = NO_PATH;
  file: FileInfo | undefined = undefined;
  /** @internal Set where an alias, rather than DocumentRoot, maps the path. */
  context: { readonly prefix: string; readonly documentRoot: string } | undefined = undefined;
  handler: string | undefined = undefined;
  user: string | undefined = undefined;
  authType: string | undefined = undefined;
  /** @internal Whether passing the access phase is enough without authorization, and the reverse. */
  satisfiesAny = false;
  /** @internal Whether the client uses this server as a forward proxy. `uri` is then a whole URL, or a host and port. */
  isForProxy = false;

  /** @internal The client's body, once KeptBodySize has had it read. Subrequests get it too. */
  keptBody: Uint8Array | undefined = undefined;

  /** The response's status so far. Read `finalStatus` to know what the client will get. */
  status = 200;
  reason: string | undefined = undefined;
  contentType: string | undefined = undefined;
  contentEncoding: string | undefined = undefined;
  contentLanguages: readonly string[] = [];
  body: Body = EMPTY_BODY;
  /** Set by a handler whose response can be conditional. The listener evaluates the conditions. */
  validators: Validators | undefined = undefined;
  /** @internal */
  filters: OutputFilter[] = [];

  headersIn: RequestHeaders;
  headersOut: ResponseHeaders;
  /** Sent with errors too, and kept across internal redirects. */
  errorHeadersOut: ResponseHeaders;
  readonly env = new Environment();
  readonly notes = new Map<string, string>();

  /** The request that this is a subrequest of. */
  main: Request | undefined = undefined;
  /** The requests before and after an internal redirect. */
  previous: Request | undefined = undefined;
  /** @internal */
  next: Request | undefined = undefined;
  private unfilteredHeaders: RequestHeaders | undefined = undefined;
  private filteredBody: AsyncIterable<Uint8Array> | undefined = undefined;
  private ownMethod: string | undefined = undefined;

  /** @internal */
  readonly exchange: Exchange;
  /** @internal */
  readonly server: Server;

  /** @internal */
  constructor(exchange: Exchange, server: Server, path: PathText, query: LazyText) {
    this.exchange = exchange;
    this.server = server;
    this.pathText = path;
    this.uriText = path;
    this.lazyQuery = query;
    this.scope = server.scope;
    this.documentRoot = server.documentRoot;
    this.headersIn = new RequestHeaders(exchange.recorder);
    this.headersOut = new ResponseHeaders(exchange.recorder);
    this.errorHeadersOut = new ResponseHeaders(exchange.recorder);
  }

  /** The path that was asked for, still encoded. */
  get path(): string {
    return this.pathText.toString();
  }

  /** The path, decoded from the translate phase on. */
  get uri(): string {
    return this.uriText.toString();
  }

  set uri(uri: string) {
    this.uriText = new PathText(uri);
  }

  get filename(): string | undefined {
    return this.filenameText?.toString();
  }

  set filename(filename: string | undefined) {
    this.filenameText = filename === undefined ? undefined : new PathText(filename);
  }

  /** What the path holds beyond the file's name. */
  get pathInfo(): string {
    return this.pathInfoText.toString();
  }

  set pathInfo(pathInfo: string) {
    this.pathInfoText = pathInfo === "" ? NO_PATH : new PathText(pathInfo);
  }

  /** For the clock, chance, and inputs that have no accessor here. */
  get inputs(): Recorder {
    return this.exchange.recorder;
  }

  get files(): Files {
    return this.exchange.files;
  }

  get method(): string {
    return this.ownMethod ?? this.inputs.read("method") ?? "";
  }

  set method(method: string) {
    this.ownMethod = method;
  }

  get query(): string | undefined {
    return this.lazyQuery();
  }

  set query(query: string | undefined) {
    this.lazyQuery = () => query;
  }

  /** @internal Whether the query is still the one that the client sent. */
  get hasClientQuery(): boolean {
    return this.lazyQuery === this.exchange.clientQuery;
  }

  get authority(): Authority | undefined {
    return parseAuthority(this.inputs.read(":host") ?? "");
  }

  /** Whether the request came over TLS. */
  get isSecure(): boolean {
    return this.exchange.engine.hasTls && this.inputs.read("tls.state") === "on";
  }

  get scheme(): string {
    return this.isSecure ? "https" : (this.server.scheme ?? "http");
  }

  get clientAddress(): string {
    return this.exchange.client ?? this.inputs.read("clientAddress") ?? "";
  }

  /** The client's own request, before any internal redirect. */
  get original(): Request {
    return (this.previous ?? this.main)?.original ?? this;
  }

  /** @internal The status once preconditions are applied. Reading it makes the plan depend on the conditional headers. */
  get finalStatus(): number {
    if (!this.validators || this.status !== 200) return this.status;
    const asked = { method: this.method, header: (name: string) => this.inputs.read(`:${name}`) };
    return evaluatePreconditions(asked, this.validators, () => this.inputs.nowSecond());
  }

  settings<Settings extends object>(module: ModuleConfig<Settings>): Settings {
    return this.scope.settings(module);
  }

  /** @internal */
  hasOption(option: number): boolean {
    return (this.settings(directorySettings).options.set & option) !== 0;
  }

  /** @internal Merges a section's settings over those in force. */
  enter(section: Section): void {
    this.scope = this.scope.with(section);
    const { node } = section;
    if (!node || !this.exchange.steps) return;
    this.explain(node.origin, node.children ? `${node.name}${node.text && " "}${node.text}>` : "the file is read");
  }

  /** Tells `pinion explain` of a rule that applied. */
  explain(origin: Origin | undefined, text: string): void {
    this.exchange.steps?.push({ origin, text, depth: subrequestDepth(this) });
  }

  /** Adds an output filter by name. One that no loaded module provides is logged, as in httpd. */
  addFilter(name: string): void {
    const filter = this.findFilter(OUTPUT_FILTERS, "filter", name);
    if (filter) this.filters.push(filter);
  }

  /** Prefer this to `clientAddress`, so that clients share plans. */
  classifyClient(classifier: Classifier): string {
    const { client } = this.exchange;
    return client === undefined ? this.inputs.classify("clientAddress", classifier) : classifier.apply(client);
  }

  /** @internal Whether LogLevel lets such a message through. */
  isLogged(level: Level, module: string): boolean {
    return isLogged(this.settings(serverSettings).logLevels, level, module);
  }

  /** Pass a function if the text holds the path, so that the plan depends on that only where it is logged. */
  log(level: Level, module: string, text: string | (() => string)): void {
    if (!this.isLogged(level, module)) return;
    const settings = this.settings(serverSettings);
    const values: Record<string, string | undefined> = {};
    for (const { letter, argument } of itemsOf(errorFormatsOf(settings))) {
      if (letter === "e" || letter === "n")
        values[letter + argument] = (letter === "e" ? this.env : this.notes).get(argument);
    }
    this.exchange.log({ level, module, text: typeof text === "string" ? text : text(), values });
  }

  /** The client's body, as it arrives. Throws a Refusal if it is too large or malformed. */
  readBody(): AsyncIterable<Uint8Array> {
    return this.keptBody ? readKeptBody(this.keptBody) : (this.filteredBody ?? readClientBody(this));
  }

  /** @internal Whether the body must come from `readBody`, and not straight from the listener. */
  get hasFilteredBody(): boolean {
    return this.filteredBody !== undefined || this.keptBody !== undefined;
  }

  /** Adds an input filter by name. One that no loaded module provides is logged. */
  addInputFilter(name: string): void {
    const filter = this.findFilter(INPUT_FILTERS, "input filter", name);
    // A kept body has been filtered already.
    if (!filter || this.keptBody) return;
    // An internal redirect gets the body unfiltered, and so needs the headers that describe it that way.
    this.unfilteredHeaders ??= this.headersIn.copy();
    this.filteredBody = filter.apply(this, this.readBody());
  }

  /** Makes this the response's content, and returns OK for a handler to return. Text is ordinary text here. */
  send(content: Content | AsyncIterable<Content | Segment>, contentType?: string): number {
    this.body = bodyOf(content);
    this.contentType = contentType ?? this.contentType;
    return OK;
  }

  /**
   * Says that the handler now waits for an upstream or a program, under timeouts of its own. Its slot goes to another
   * request unless `keepsSlot`. `stop` is called once: when the response is over, or as soon as the client leaves.
   * @internal
   */
  beginWaiting(stop: () => void, { keepsSlot = false } = {}): void {
    const { exchange } = this;
    this.inputs.forbidCaching("an upstream or a program answers it");
    exchange.channel.beginWaiting(keepsSlot, () => exchange.stopWork());
    exchange.onStop(stop);
  }

  /** @internal What every child is doing now. */
  scoreboard(): Promise<Scoreboard> {
    this.inputs.forbidCaching("it shows the server's state");
    return this.exchange.channel.scoreboard();
  }

  /** Starts again with another encoded path, and its query unless `query` is given. Return the result. */
  redirectInternally(target: string, query?: LazyText): number {
    if (!mayRedirect(this)) return 500;
    const next = this.derive(target, query);
    next.previous = this;
    next.main = this.main;
    next.ownMethod = this.ownMethod;
    next.status = this.status;
    // As in httpd, an error document does not get a body that has been read.
    next.keptBody = this.status === 200 ? this.keptBody : undefined;
    next.headersIn = next.keptBody ? this.headersIn : (this.unfilteredHeaders ?? this.headersIn);
    next.errorHeadersOut = this.errorHeadersOut;
    next.env.copyFrom(this.env, "REDIRECT_");
    next.env.set("REDIRECT_STATUS", String(this.status));
    const location = isRedirect(this.status) ? this.headersOut.get("Location") : undefined;
    if (location !== undefined) next.headersOut.set("Location", location);
    this.next = next;
    this.explain(undefined, `internal redirect to ${target}`);
    return DONE;
  }

  /** Asks what a GET of an encoded path, absolute or relative, would find. The result's status is 200 if it may. */
  lookUp(target: string, query?: LazyText, method = "GET"): Promise<Request> {
    const absolute = target.startsWith("/") ? target : escapePath(directoryOf(this.uri) || "/") + target;
    return prepareSubrequest(this, this.derive(absolute, query), method);
  }

  /** The same for a file's name, absolute or relative to this request's file. */
  lookUpFile(name: string): Promise<Request> {
    const { filename, path } = locateFile(this, name);
    const subrequest = this.derive(path);
    subrequest.filename = filename;
    subrequest.context = this.context;
    return prepareSubrequest(this, subrequest);
  }

  /** @internal Goes on as if the client had asked for what the subrequest found. */
  adopt(found: Request): void {
    const { uri, lazyQuery, scope, filename, pathInfo, file, context, handler } = found;
    const { contentType, contentEncoding, contentLanguages } = found;
    Object.assign(this, { uri, lazyQuery, scope, filename, pathInfo, file, context, handler });
    Object.assign(this, { contentType, contentEncoding, contentLanguages });
    this.user = found.user ?? this.user;
    this.filters = found.filters;
    this.env.copyFrom(found.env);
    this.adoptHeaders(found);
  }

  /** @internal */
  adoptHeaders(found: Request): void {
    this.headersOut.overlay(found.headersOut);
    this.errorHeadersOut.overlay(found.errorHeadersOut);
    for (const [name, value] of found.notes) this.notes.set(name, value);
  }

  private findFilter<Filter>(point: ExtensionPoint<Filter>, kind: string, name: string): Filter | undefined {
    const filter = this.exchange.engine.configuration.catalog.extensions(point).get(lowerCase(name));
    if (!filter)
      this.log("error", "core", `AH00082: the ${kind} ${name} was not added, as no loaded module provides it`);
    return filter;
  }

  private derive(target: string, query?: LazyText): Request {
    const [path, ownQuery] = splitQuery(target);
    return new Request(
      this.exchange,
      this.server,
      new PathText(path),
      ownQuery === undefined && query ? query : () => ownQuery,
    );
  }
}
