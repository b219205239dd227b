import assert from "node:assert/strict";
import { isIP, SocketAddress } from "node:net";
import fc from "fast-check";
import { parseProxyHeader } from "#src/http/proxy-protocol.js";
import { anyBytes, bytesOf, firstVerdict, mutated, readSizes, uint } from "../inputs.js";

const V2_START = "\r\n\r\n\0\r\nQUIT\n";
const MAX_BYTES = 16 + 0xffff;
const MAPPED = `${"\0".repeat(10)}\xff\xff`;

const ipv4 = anyBytes(4, 4);
const ipv6 = fc.oneof(anyBytes(16, 16), ...[MAPPED, "\0".repeat(12)].map((start) => ipv4.map((end) => start + end)));
const port = fc.nat(65535);

function textOf(address) {
  if (address.length === 4) return bytesOf(address).join(".");
  return bytesOf(address).toString("hex").match(/.{4}/g).join(":");
}

function canonical(address) {
  if (address.length === 4 || address.startsWith(MAPPED)) return textOf(address.slice(-4));
  return new SocketAddress({ address: textOf(address), family: "ipv6" }).address;
}

const binary = (command, family, body) => `${V2_START}${command}${family}${uint(body.length, 2)}${body}`;

const forClient = fc
  .tuple(fc.oneof(fc.tuple(ipv4, ipv4), fc.tuple(ipv6, ipv6)), port, port, fc.boolean(), anyBytes(30))
  .map(([[from, to], fromPort, toPort, isText, extensions]) => {
    const isIpv4 = from.length === 4;
    const text = isText
      ? `PROXY TCP${isIpv4 ? 4 : 6} ${textOf(from)} ${textOf(to)} ${fromPort} ${toPort}\r\n`
      : binary("\x21", isIpv4 ? "\x11" : "\x21", from + to + uint(fromPort, 2) + uint(toPort, 2) + extensions);
    return { text, client: { address: canonical(from), port: fromPort } };
  });

const forBalancer = fc
  .oneof(
    fc.constantFrom("PROXY UNKNOWN\r\n", "PROXY UNKNOWN ::1 ::1 1 2\r\n"),
    fc.tuple(anyBytes(1, 1), anyBytes(40)).map(([family, body]) => binary("\x20", family, body)),
  )
  .map((text) => ({ text }));

const header = fc.oneof({ arbitrary: forClient, weight: 3 }, forBalancer);
const damaged = mutated(
  header.map(({ text }) => `${text}GET / HTTP/1.1\r\n`),
  [" ", "\r\n", "\n", "%eth0", "::", ".", "0", "65536", "TCP6", "UNKNOWN ", "\x11", "\x21", "\x31", "x".repeat(60)],
);

function parse(bytes) {
  const verdict = parseProxyHeader(bytes);
  return verdict === "incomplete" ? undefined : verdict;
}

export const properties = {
  "a header is read as it was written, whatever follows it": fc.property(
    header,
    anyBytes(20),
    readSizes,
    ({ text, client }, rest, sizes) => {
      const expected = { length: text.length, ...(client && { client }) };
      assert.deepEqual(firstVerdict(bytesOf(text + rest), sizes, parse), expected);
    },
  ),

  "any bytes get one verdict however they come, and only a real address": fc.property(
    damaged,
    readSizes,
    (text, sizes) => {
      const bytes = bytesOf(text);
      const verdict = parse(bytes);
      assert.deepEqual(firstVerdict(bytes, sizes, parse), verdict);
      if (verdict === undefined) assert.ok(bytes.length < (text.startsWith("PROXY") ? 107 : MAX_BYTES));
      if (typeof verdict !== "object") return;
      assert.deepEqual(parse(bytes.subarray(0, verdict.length)), verdict);
      assert.equal(parse(bytes.subarray(0, verdict.length - 1)), undefined);
      if (verdict.client) assert.ok(isIP(verdict.client.address) && verdict.client.port <= 65535);
    },
  ),
};
