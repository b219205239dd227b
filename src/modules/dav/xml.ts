/** Reads a request's XML into a tree, and writes parts of that out again. The text here is ordinary text. */
import { SaxesParser } from "saxes";
import { directorySettings, type Request } from "../../api/index.js";
import { fromText } from "../../http/bytes.js";
import { DavFailure, fail } from "./failure.js";

export const DAV = "DAV:";

export interface Name {
  /** The namespace; empty for none. */
  readonly uri: string;
  readonly local: string;
}

interface Attribute extends Name {
  readonly prefix: string;
  readonly value: string;
}

export interface Element extends Name {
  readonly prefix: string;
  readonly attributes: readonly Attribute[];
  /** The xml:lang in force. */
  readonly language: string | undefined;
  readonly children: (Element | string)[];
}

const MAX_DEPTH = 128;
/** With these bounds, a namespace that is declared once and used often cannot swell into much. */
const MAX_NODES = 20_000;
const MAX_NAME_LENGTH = 1024;

function encodingOf(bytes: Buffer): string {
  const start = bytes.toString("latin1", 0, 200);
  if (/^(\xff\xfe|<\0)/.test(start)) return "utf-16le";
  if (/^(\xfe\xff|\0<)/.test(start)) return "utf-16be";
  return /^<\?xml[^>]*\sencoding\s*=\s*["']([\w.-]+)/.exec(start)?.[1] ?? "utf-8";
}

function parse(text: string): Element {
  const parser = new SaxesParser({ xmlns: true, forceXMLVersion: true, defaultXMLVersion: "1.0" });
  const open: Element[] = [];
  let root: Element | undefined;
  let nodes = 0;
  const count = (): void => {
    if (++nodes > MAX_NODES) fail(413, `the XML has more than ${MAX_NODES} elements and attributes`);
  };
  parser.on("doctype", (doctype) => doctype.includes("<!ENTITY") && fail(400, "the XML declares an entity"));
  parser.on("attribute", ({ name, value }) => {
    count();
    if (/^xml(ns|:lang)/.test(name) && value.length > MAX_NAME_LENGTH) fail(400, "the XML has too long a namespace");
  });
  parser.on("opentag", ({ uri, local, prefix, attributes }) => {
    count();
    const parent = open.at(-1);
    const language = attributes["xml:lang"]?.value ?? parent?.language;
    const element = { uri, local, prefix, language, attributes: Object.values(attributes), children: [] };
    parent?.children.push(element);
    root ??= element;
    if (open.push(element) > MAX_DEPTH) fail(400, `the XML is nested more than ${MAX_DEPTH} deep`);
  });
  parser.on("closetag", () => open.pop());
  for (const event of ["text", "cdata"] as const) parser.on(event, (piece) => open.at(-1)?.children.push(piece));
  parser.write(text).close();
  return root as Element;
}

/** The body's root element, which must be this one of DAV's. Undefined if there is no body. */
export async function readXml(request: Request, rootName?: string): Promise<Element | undefined> {
  const { maxXmlBytes } = request.settings(directorySettings);
  const pieces: Uint8Array[] = [];
  let room = maxXmlBytes;
  for await (const piece of request.readBody()) {
    room -= piece.length;
    if (room < 0) fail(413, `the XML is larger than LimitXMLRequestBody, which is ${maxXmlBytes}`);
    pieces.push(piece);
  }
  const bytes = Buffer.concat(pieces);
  if (bytes.length === 0) return undefined;
  try {
    const root = parse(new TextDecoder(encodingOf(bytes), { fatal: true }).decode(bytes));
    return !rootName || isDav(root, rootName) ? root : fail(400, `the XML's root is not DAV:${rootName}`);
  } catch (error) {
    if (error instanceof DavFailure) throw error;
    return fail(400, `the XML is malformed: ${fromText((error as Error).message.slice(0, 200))}`);
  }
}

export const isDav = ({ uri, local }: Name, name: string): boolean => uri === DAV && local === name;

export const elementsOf = (element: Element | undefined): Element[] =>
  element?.children.filter((child) => typeof child !== "string") ?? [];

export const childOf = (element: Element | undefined, name: string): Element | undefined =>
  elementsOf(element).find((child) => isDav(child, name));

/** White space that a parser would change is escaped too. */
export const escapeXml = (text: string): string =>
  text.replace(/[&<>"\t\n\r]/g, (char) => ENTITIES[char] ?? `&#${char.charCodeAt(0)};`);

const ENTITIES: Record<string, string> = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };

const qualified = ({ prefix, local }: Attribute | Element): string => (prefix ? `${prefix}:${local}` : local);

const isDeclaration = ({ prefix, local }: Attribute): boolean => (prefix || local) === "xmlns";

function write(element: Element, outer: ReadonlyMap<string, string>, outerLanguage: string | undefined): string {
  const declared = new Map<string, string>();
  const bindingOf = (prefix: string): string => declared.get(prefix) ?? outer.get(prefix) ?? "";
  const attributes = element.attributes.filter((one) => !isDeclaration(one) && qualified(one) !== "xml:lang");
  for (const { prefix, uri } of [element, ...attributes.filter((one) => one.prefix)])
    if (prefix !== "xml" && bindingOf(prefix) !== uri) declared.set(prefix, uri);
  let tag = qualified(element);
  for (const [prefix, uri] of declared) tag += ` xmlns${prefix && ":"}${prefix}="${escapeXml(uri)}"`;
  if (element.language !== outerLanguage) tag += ` xml:lang="${escapeXml(element.language ?? "")}"`;
  for (const one of attributes) tag += ` ${qualified(one)}="${escapeXml(one.value)}"`;
  if (element.children.length === 0) return `<${tag}/>`;
  const scope = declared.size > 0 ? new Map([...outer, ...declared]) : outer;
  const content = element.children.map((child) =>
    typeof child === "string" ? escapeXml(child) : write(child, scope, element.language),
  );
  return `<${tag}>${content.join("")}</${qualified(element)}>`;
}

/** With its namespaces and language (RFC 4918 §4.3), so that it can stand wherever there is no default namespace. */
export const serialize = (element: Element): string => write(element, new Map(), undefined);

/** An element of that name, in a document that binds D to DAV's namespace. */
export function tagOf({ uri, local }: Name, content = ""): string {
  const name = uri === DAV ? `D:${local}` : uri ? `ns:${local}` : local;
  const start = uri === DAV || !uri ? name : `${name} xmlns:ns="${escapeXml(uri)}"`;
  return content ? `<${start}>${content}</${name}>` : `<${start}/>`;
}

export const davTag = (local: string, content = ""): string => tagOf({ uri: DAV, local }, content);
