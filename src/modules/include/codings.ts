/** The encodings and decodings of echo and set. */
import { escapeHtml, hexByte, lowerCase, toBuffer } from "../../http/bytes.js";
import { escapePath, percentDecode } from "../../http/uri.js";
import { ElementFault } from "./scanner.js";

type Coding = (text: string) => string;

/** The names of the letters from U+00C0 on. httpd knows none for the two signs among them. */
const LATIN_LETTERS =
  `Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute Ecirc Euml Igrave Iacute Icirc Iuml
ETH Ntilde Ograve Oacute Ocirc Otilde Ouml - Oslash Ugrave Uacute Ucirc Uuml Yacute THORN szlig
agrave aacute acirc atilde auml aring aelig ccedil egrave eacute ecirc euml igrave iacute icirc iuml
eth ntilde ograve oacute ocirc otilde ouml - oslash ugrave uacute ucirc uuml yacute thorn yuml`.split(/[ \n]/);

const ENTITIES = new Map([
  ...Object.entries({ lt: "<", gt: ">", amp: "&", quot: '"' }),
  ...LATIN_LETTERS.map((name, index) => [name, String.fromCharCode(0xc0 + index)] as const),
]);

function printable(code: number): string {
  const isPrintable = code === 9 || code === 10 || (code >= 32 && code < 127) || (code > 160 && code < 256);
  return isPrintable ? String.fromCharCode(code) : "";
}

export const decodeEntities: Coding = (text) =>
  text.replace(/&(?:#(\d*)|([A-Za-z]+));/g, (whole, digits: string | undefined, name: string) =>
    digits === undefined ? (ENTITIES.get(name) ?? whole) : printable(Number(digits)),
  );

/** As in httpd, the apostrophe stays. */
export const encodeEntities: Coding = (text) => text.replace(/[&<>"]/g, escapeHtml);

const beforeNul: Coding = (text) => text.split("\0", 1)[0] ?? "";

export const decodeUrl: Coding = (text) => beforeNul(percentDecode(text));

const CODINGS: Record<"encoding" | "decoding", Record<string, Coding>> = {
  encoding: {
    url: escapePath,
    urlencoded: (text) => text.replace(/[^\w.*-]/g, (char) => (char === " " ? "+" : `%${hexByte(char)}`)),
    entity: encodeEntities,
    base64: (text) => toBuffer(text).toString("base64"),
  },
  decoding: {
    url: decodeUrl,
    urlencoded: (text) => decodeUrl(text.replaceAll("+", " ")),
    entity: decodeEntities,
    base64: (text) => beforeNul(Buffer.from(text.replace(/[^A-Za-z0-9+/].*/s, ""), "base64").toString("latin1")),
  },
};

/** A list of encodings multiplies the length at each step. */
const MAX_CODED_MIB = 16;

function apply(kind: keyof typeof CODINGS, names: string, text: string): string {
  return lowerCase(names)
    .split(/[, \t]+/)
    .filter((name) => name !== "" && name !== "none")
    .reduce((result, name) => {
      const coding = Object.hasOwn(CODINGS[kind], name) ? CODINGS[kind][name] : undefined;
      if (!coding) throw new ElementFault(`unknown ${kind} "${name}"`);
      const coded = coding(result);
      if (coded.length <= MAX_CODED_MIB << 20) return coded;
      throw new ElementFault(`the ${kind} makes a value longer than the limit of ${MAX_CODED_MIB} MiB`);
    }, text);
}

export const recode = (text: string, { decoding, encoding }: Record<keyof typeof CODINGS, string>): string =>
  apply("encoding", encoding, apply("decoding", decoding, text));
