/** The kinds of argument that mod_md's directives take. */
import { type Arguments, decodeText } from "../../api/index.js";
import type { Enrolment, KeyType, Window } from "../../api/managed-domains.js";
import { lowerCase } from "../../http/bytes.js";
import { isHttpUrl } from "../../http/ocsp-url.js";
import type { PemFile } from "../ssl/api.js";
import { AUTHORITIES, DEFAULTS, HOUR_MS, type Settings } from "./settings.js";

const UNITS_MS = { ms: 1, s: 1000, mi: 60_000, h: HOUR_MS, d: 24 * HOUR_MS };

export const isDnsName = (name: string): boolean =>
  name.length <= 253 && /^(\*\.)?[a-z\d][a-z\d-]*(\.[a-z\d][a-z\d-]*)*$/.test(name);

export function dnsName(args: Arguments): string {
  const name = lowerCase(args.word()).replace(/\.$/, "");
  return isDnsName(name) ? name : args.fail(`"${name}" is not a DNS name; write an international one as xn--…`);
}

export function durationMs(args: Arguments, usualUnit: keyof typeof UNITS_MS): number {
  const word = args.word();
  const [, count, unit = usualUnit] =
    /^(\d+)(?:(ms|s|mi|h|d)[a-z]*)?$/.exec(lowerCase(word)) ?? args.fail(`"${word}" is not a duration`);
  return Number(count) * UNITS_MS[unit as keyof typeof UNITS_MS];
}

export function window(args: Arguments): Window {
  if (!/^\d+%$/.test(args.peek() ?? "")) return { ms: durationMs(args, "d") };
  const percent = Number.parseInt(args.word(), 10);
  return percent < 100 ? { share: percent / 100 } : args.fail("the share must be less than 100%");
}

export function url(args: Arguments): string {
  const word = args.word();
  return isHttpUrl(word) ? word : args.fail(`"${word}" is not an http or https URL`);
}

export function authority(args: Arguments): string {
  const known = Object.keys(AUTHORITIES).find((name) => args.accept(name));
  return known === undefined ? url(args) : (AUTHORITIES[known] as string);
}

function keyType(args: Arguments): KeyType {
  const word = lowerCase(args.word());
  if (word === "default") return DEFAULTS.keyTypes[0] as KeyType;
  if (["p-256", "secp256r1", "prime256v1"].includes(word)) return "P-256";
  if (["p-384", "secp384r1"].includes(word)) return "P-384";
  const [, joined] = /^rsa(\d*)$/.exec(word) ?? args.fail(`no public authority signs a key of the type "${word}"`);
  const bits = Number(joined || (/^\d+$/.test(args.peek() ?? "") ? args.word() : 2048));
  return bits >= 2048 && bits <= 16_384 ? `rsa${bits}` : args.fail("an RSA key needs from 2048 to 16384 bits");
}

export function keyTypes(args: Arguments): KeyType[] {
  const types = args.oneOrMore(() => keyType(args));
  const kinds = new Set(types.map((type) => type.replace(/^rsa.*/, "rsa")));
  return kinds.size === types.length ? types : args.fail("a type of key is named twice");
}

export function pemFile(args: Arguments): PemFile {
  const path = args.path();
  const text = decodeText(args.readFile(path));
  return text.includes("-----BEGIN ")
    ? { path, text, origin: args.origin }
    : args.fail(`${path} holds nothing in PEM form`);
}

export const optionalPem = (args: Arguments): string | undefined =>
  args.accept("none") ? undefined : pemFile(args).text;

export function command(args: Arguments): string[] {
  const program = args.word();
  return [program.includes("/") ? args.resolve(program) : program, ...args.rest()];
}

export function binding(args: Arguments): Enrolment["binding"] {
  if (args.countLeft() === 2) return { kid: args.word(), hmacKey: args.word() };
  if (args.accept("none")) return undefined;
  const path = args.path();
  const text = decodeText(args.readFile(path));
  try {
    const { kid, hmac } = JSON.parse(text);
    if (typeof kid === "string" && typeof hmac === "string") return { kid, hmacKey: hmac };
  } catch {}
  return args.fail(`${path} must hold a JSON object with the strings "kid" and "hmac"`);
}

export function portMap(args: Arguments): Partial<Settings> {
  const word = args.word();
  const [, outer, inner] = /^(https?|80|443):(\d{1,5}|-)$/.exec(word) ?? args.fail(`"${word}" is not understood`);
  const port = Number(inner) || 0;
  return outer === "http" || outer === "80" ? { httpPort: port } : { httpsPort: port };
}
