/** The elements that write to the page or change its state. */

import {
  chunksOf,
  EMPTY_BODY,
  type FileInfo,
  formatTime,
  Option,
  type Request,
  runSubrequest,
} from "../../api/index.js";
import { normalizePath } from "../../http/uri.js";
import { decodeEntities, encodeEntities, recode } from "./codings.js";
import { runCommand, runScript } from "./exec.js";
import { groupedSize, shortSize } from "./formats.js";
import type { Page, Piece } from "./page.js";
import { type Element, ElementFault } from "./scanner.js";

type Output = Iterable<Piece> | AsyncIterable<Piece>;

/** In the order written, up to the first without a value. */
function* attributesOf<const Key extends string>(element: Element, ...known: Key[]): Generator<[Key, string]> {
  if (element.attributes.length === 0) throw new ElementFault(`${element.name} needs an attribute`);
  for (const [name, value] of element.attributes) {
    if (value === undefined) return;
    const key = known.find((candidate) => candidate === name);
    if (key === undefined) throw new ElementFault(`${element.name} has no attribute "${name}"`);
    yield [key, element.name === "config" || element.name === "set" ? value : decodeEntities(value)];
  }
}

function config(page: Page, element: Element): Output {
  for (const [key, written] of attributesOf(element, "errmsg", "echomsg", "timefmt", "sizefmt")) {
    const value = page.expand(written);
    if (key === "errmsg") page.errorMessage = value;
    else if (key === "echomsg") page.undefinedEcho = value;
    else if (key === "timefmt") {
      page.timeFormat = value;
      page.variables.formatTimes(value);
    } else if (value === "bytes" || value === "abbrev") page.showsExactSizes = value === "bytes";
    else throw new ElementFault(`sizefmt is bytes or abbrev, not "${value}"`);
  }
  return [];
}

function* echo(page: Page, element: Element): Generator<Piece> {
  const codings = { decoding: "none", encoding: "entity" };
  for (const [key, value] of attributesOf(element, "var", "decoding", "encoding")) {
    if (key !== "var") codings[key] = value;
    else {
      const text = page.read(page.expand(value));
      yield text === undefined ? page.undefinedEcho : recode(text, codings);
    }
  }
}

function set(page: Page, element: Element): Output {
  if (element.attributes.length < 2) throw new ElementFault("set needs var and value");
  const codings = { decoding: "none", encoding: "none" };
  let name: string | undefined;
  for (const [key, value] of attributesOf(element, "var", "value", "decoding", "encoding")) {
    if (key === "var") name = page.expand(value);
    else if (key !== "value") codings[key] = value;
    else if (name === undefined) throw new ElementFault("in set, var comes before value");
    else page.variables.set(name, recode(page.expand(value), codings));
  }
  return [];
}

/** Returns the subrequest, or why there is none. */
async function find(page: Page, kind: "file" | "virtual", target: string, method?: string): Promise<Request | string> {
  if (kind === "file" && (target.startsWith("/") || normalizePath(`/${target}`) === undefined))
    return "a file must lie in or below the page's directory";
  const found = await page.lookUp(kind, target, method);
  return found.status === 200 ? found : `status ${found.status}`;
}

/** Returns why it failed, if it did. */
async function* insert(page: Page, found: Request): AsyncGenerator<Piece, string | undefined> {
  if (!page.request.hasOption(Option.IncludesExec) && found.contentType && !found.contentType.startsWith("text/"))
    return "IncludesNOEXEC allows only text";
  const { status, body } = await runSubrequest(found);
  if (status !== 200 && body === EMPTY_BODY) return `status ${status}`;
  yield* chunksOf(body);
  return undefined;
}

async function* include(page: Page, element: Element): AsyncGenerator<Piece> {
  const { request } = page;
  const method = request.keptBody && request.method !== "HEAD" ? request.method : "GET";
  let hasFailed = false;
  for (const [key, value] of attributesOf(element, "virtual", "file", "onerror")) {
    if (key === "onerror" && !hasFailed) continue;
    const target = page.expand(value);
    const found = await find(page, key === "file" ? key : "virtual", target, method);
    const cause = typeof found === "string" ? found : yield* insert(page, found);
    if (cause !== undefined) page.logError(`unable to include "${target}": ${cause}`);
    if (cause !== undefined && hasFailed) break;
    hasFailed = cause !== undefined;
  }
  if (hasFailed) yield page.errorMessage;
}

const aboutFiles = (show: (page: Page, file: FileInfo) => string) =>
  async function* (page: Page, element: Element): AsyncGenerator<Piece> {
    for (const [key, value] of attributesOf(element, "virtual", "file")) {
      const target = page.expand(value);
      const found = await find(page, key, target);
      if (typeof found === "string") throw new ElementFault(`unable to look at "${target}": ${found}`);
      const file = found.file?.kind === "directory" ? found.files.statDirectory(found.filename ?? "") : found.file;
      if (typeof file !== "object") throw new ElementFault(`unable to look at "${target}": there is no such file`);
      yield show(page, file);
    }
  };

async function* printenv(page: Page, { attributes }: Element): AsyncGenerator<Piece> {
  if (attributes.length > 0) throw new ElementFault("printenv takes no attributes");
  for (const [name, value] of await page.variables.all()) yield encodeEntities(`${name}=${value}\n`);
}

async function* exec(page: Page, element: Element): AsyncGenerator<Piece> {
  const { request } = page;
  if (!request.hasOption(Option.IncludesExec)) throw new ElementFault("AH01228: IncludesNOEXEC forbids exec");
  if (!request.exchange.engine.configuration.catalog.loaded.some(({ name }) => name === "cgi"))
    throw new ElementFault("exec needs mod_cgi or mod_cgid");
  for (const [key, value] of attributesOf(element, "cmd", "cgi"))
    yield* key === "cmd" ? runCommand(page, page.expand(value, true)) : runScript(page, page.expand(value));
}

const ELEMENTS = new Map<string, (page: Page, element: Element) => Output>(
  Object.entries({
    comment: () => [],
    config,
    echo,
    exec,
    flastmod: aboutFiles((page, file) => formatTime(page.timeFormat, file.modifiedMicros / 1000)),
    fsize: aboutFiles((page, { size }) => (page.showsExactSizes ? groupedSize(size) : shortSize(size))),
    include,
    printenv,
    set,
  }),
);

export function carryOut(page: Page, element: Element): Output {
  const run = ELEMENTS.get(element.name);
  if (!run) throw new ElementFault(element.fault ?? `AH01371: unknown element "${element.name}"`);
  return run(page, element);
}
