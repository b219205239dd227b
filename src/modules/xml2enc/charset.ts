import { StringDecoder } from "node:string_decoder";
import iconv from "iconv-lite";
import type { Request } from "../../api/index.js";
import { fromText, lowerCase, toBuffer, trim } from "../../http/bytes.js";
import { metaElements, type Page } from "./page.js";

export interface CharsetSettings {
  /** By the alias in lower case. */
  readonly aliases: ReadonlyMap<string, string>;
  readonly defaultCharset: string;
  readonly startElements: readonly string[];
}

const BYTE_ORDER_MARKS = { "\xef\xbb\xbf": "utf-8", "\xff\xfe": "utf-16le", "\xfe\xff": "utf-16be" };

const isUtf8 = (charset: string): boolean => /^utf-?8$/i.test(charset);

const charsetIn = (type = ""): string | undefined => /charset *= *["']?([\w.:-]+)/i.exec(type)?.[1];

function sniff(start: string): string | undefined {
  const marked = Object.entries(BYTE_ORDER_MARKS).find(([mark]) => start.startsWith(mark))?.[1];
  const declared = /^<\?xml[^>]*encoding *= *["']([\w.:-]+)/.exec(start)?.[1];
  const inMeta = metaElements(start).map(({ charset, content, "http-equiv": field = "" }) => {
    if (charset) return charsetIn(`charset=${charset}`);
    return lowerCase(field) === "content-type" ? charsetIn(content) : undefined;
  });
  return marked ?? declared ?? inMeta.find(Boolean);
}

function junkBytes(start: string, elements: readonly string[]): number {
  const tags = [...start.matchAll(/<([a-z][a-z0-9]*)/gi)];
  return tags.find(([, name = ""]) => elements.includes(lowerCase(name)))?.index ?? 0;
}

function label(request: Request, charset: string): void {
  const [type = ""] = (request.contentType ?? "text/html").split(";");
  request.contentType = `${trim(type)};charset=${charset}`;
}

/** Node can read some that iconv-lite cannot, such as ISO-2022-JP. */
export function decoderOf(charset: string): { write(bytes: Buffer): string; end(): string | undefined } | undefined {
  if (iconv.encodingExists(charset)) return iconv.getDecoder(charset);
  try {
    const decoder = new TextDecoder(charset);
    return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
  } catch {
    return undefined;
  }
}

/** Resolves to the character set that the page had, or to undefined if that is unknown and the page stays in it. */
export async function toUtf8(request: Request, page: Page, settings: CharsetSettings): Promise<string | undefined> {
  const { aliases, defaultCharset, startElements } = settings;
  const declared = charsetIn(request.contentType) ?? sniff(await page.start()) ?? defaultCharset;
  const charset = aliases.get(lowerCase(declared)) ?? declared;
  const decoder = decoderOf(charset);
  if (!decoder) {
    request.log("warn", "xml2enc", `the character set ${declared} is not known, so it is kept; see xml2EncAlias`);
    return undefined;
  }
  if (!isUtf8(charset)) {
    page.convert({
      write: (bytes) => fromText(decoder.write(toBuffer(bytes))),
      end: () => fromText(decoder.end() ?? ""),
    });
  }
  if (startElements.length > 0) await page.start((start) => junkBytes(start, startElements));
  label(request, "utf-8");
  return charset;
}

/** What the character set lacks becomes a numeric character reference. One that cannot be written leaves UTF-8. */
export function fromUtf8(request: Request, page: Page, charset: string): void {
  if (!iconv.encodingExists(charset)) return;
  label(request, charset);
  if (isUtf8(charset)) return;
  const decoder = new StringDecoder();
  const encoder = iconv.getEncoder(charset);
  const spell = (char: string): string =>
    iconv.decode(iconv.encode(char, charset), charset) === char ? char : `&#${char.codePointAt(0)};`;
  const encode = (text: string): string => encoder.write(text.replace(/\P{ASCII}/gu, spell)).toString("latin1");
  page.convert({
    write: (bytes) => encode(decoder.write(toBuffer(bytes))),
    end: () => encode(decoder.end()) + (encoder.end()?.toString("latin1") ?? ""),
  });
}
