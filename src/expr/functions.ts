/** The functions and operators of expressions. */
import { createHash } from "node:crypto";
import { ConfigError } from "../config/errors.js";
import { compileWildcard } from "../config/wildcard.js";
import { hexByte, lowerCase, toBuffer, upperCase } from "../http/bytes.js";
import { parseSubnet } from "../http/subnet.js";
import { escapePath, hasBadEscape, percentDecode } from "../http/uri.js";
import { Refusal } from "../request/module.js";
import type { Request } from "../request/request.js";

export type StringFunction = (argument: string, request: Request) => string | undefined;

const digest =
  (algorithm: string): StringFunction =>
  (text) =>
    createHash(algorithm).update(toBuffer(text)).digest("hex");

const requestVariable: StringFunction = (name, request) => request.env.get(name);
const note: StringFunction = (name, request) => request.notes.get(name);
const processVariable: StringFunction = (name, request) =>
  request.exchange.engine.configuration.snapshot.state.environment.get(name);

const MAX_FILE_MIB = 256;

function fileContent(path: string, request: Request): string {
  const isTooLarge = (request.files.stat(path)?.size ?? 0) > MAX_FILE_MIB << 20;
  const content = isTooLarge ? `larger than the limit of ${MAX_FILE_MIB} MiB` : request.files.read(path);
  if (typeof content !== "string") return content.toString("latin1");
  request.log("error", "core", `an expression cannot read ${path} (${content})`);
  throw new Refusal(500);
}

function responseHeader(name: string, { headersOut, errorHeadersOut, body }: Request): string | undefined {
  if (lowerCase(name) === "content-length" && body.kind === "file") return String(body.file.info.size);
  return headersOut.get(name) ?? errorHeadersOut.get(name);
}

/** `req` and its kin are not here, because they affect Vary. */
export const FUNCTIONS: Record<string, StringFunction> = {
  resp: responseHeader,
  reqenv: requestVariable,
  note,
  osenv: processVariable,
  env: (name, request) => note(name, request) ?? requestVariable(name, request) ?? processVariable(name, request),
  tolower: lowerCase,
  toupper: upperCase,
  escape: escapePath,
  unescape: (text) => (text.includes("%00") || hasBadEscape(text) ? "" : percentDecode(text, "/")),
  base64: (text) => toBuffer(text).toString("base64"),
  unbase64: (text) =>
    Buffer.from(/^[A-Za-z0-9+/]*/.exec(text)?.[0] ?? "", "base64")
      .toString("latin1")
      .split("\0")[0],
  md5: digest("md5"),
  sha1: digest("sha1"),
  ldap: (text) => text.replace(/[^ -~]|["+,;<>\\*()]/g, (char) => `\\${hexByte(char)}`),
  file: fileContent,
  filesize(path, request) {
    const info = request.files.stat(path);
    return String(info?.kind === "file" ? info.size : 0);
  },
};

const isLink = (path: string, { files }: Request): boolean => {
  const info = files.inspect("lstat", path);
  return typeof info !== "string" && info.kind === "link";
};

/** RewriteCond has these too, all but -e. */
export const FILE_TESTS = {
  "-d": (path, { files }) => files.stat(path)?.kind === "directory",
  "-e": (path, { files }) => files.stat(path) !== undefined,
  "-f": (path, { files }) => files.stat(path)?.kind === "file",
  "-s": (path, { files }) => files.stat(path)?.kind === "file" && (files.stat(path)?.size ?? 0) > 0,
  "-x": (path, { files }) => ((files.stat(path)?.mode ?? 0) & 0o111) !== 0,
  "-L": isLink,
  "-h": isLink,
} satisfies Record<string, typeof isLink>;

export const TEXT_TESTS: Record<string, (text: string) => boolean> = {
  "-n": (text) => text !== "",
  "-z": (text) => text === "",
  "-T": (text) => !/^(|0|off|false|no)$/i.test(text),
};

/** As atoi reads it: the leading digits, or 0. */
const integerOf = (text: string): bigint => BigInt(/^[ \t]*([+-]?\d+)/.exec(text)?.[1] ?? 0);

/** Takes the right side and returns a test of the left, so that a constant pattern is compiled once. */
type Comparison = (right: string) => (left: string) => boolean;

/** Negative if `left` comes first: the shorter text does. */
const byLength = (left: string, right: string): number =>
  left.length - right.length || Number(left > right) - Number(left < right);

const ORDERS: readonly (readonly [symbol: string, name: string, holds: (order: number) => boolean])[] = [
  ["==", "-eq", (order) => order === 0],
  ["!=", "-ne", (order) => order !== 0],
  ["<", "-lt", (order) => order < 0],
  ["<=", "-le", (order) => order <= 0],
  [">", "-gt", (order) => order > 0],
  [">=", "-ge", (order) => order >= 0],
];

/** In SSLRequire, an operator's name and its symbol mean the same, and neither reads a number. */
export function sslRequireComparison(operator: string): Comparison | undefined {
  const holds = ORDERS.find(([symbol, name]) => operator === symbol || operator === name)?.[2];
  return holds && ((right) => (left) => holds(byLength(left, right)));
}

export const COMPARISONS: Record<string, Comparison> = {
  "==": (right) => (left) => left === right,
  "=": (right) => (left) => left === right,
  "!=": (right) => (left) => left !== right,
  "<": (right) => (left) => left < right,
  "<=": (right) => (left) => left <= right,
  ">": (right) => (left) => left > right,
  ">=": (right) => (left) => left >= right,
  "-eq": (right) => (left) => integerOf(left) === integerOf(right),
  "-ne": (right) => (left) => integerOf(left) !== integerOf(right),
  "-lt": (right) => (left) => integerOf(left) < integerOf(right),
  "-le": (right) => (left) => integerOf(left) <= integerOf(right),
  "-gt": (right) => (left) => integerOf(left) > integerOf(right),
  "-ge": (right) => (left) => integerOf(left) >= integerOf(right),
  "-strmatch": (right) => compileWildcard(right),
  "-strcmatch": (right) => compileWildcard(right, { ignoreCase: true }),
  "-fnmatch": (right) => compileWildcard(right, { pathname: true }),
  "-ipmatch"(right) {
    const subnet = parseSubnet(right);
    if (!subnet) throw new ConfigError(`"${right}" is not an IP address or network`);
    return subnet;
  },
};
