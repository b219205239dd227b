import assert from "node:assert/strict";
import { describe, it } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import fc from "fast-check";
import { BodyDecoder } from "../../dist/src/http/body-decoder.js";
import { HeadScanner, parseWholeHead } from "../../dist/src/http/head-parser.js";
import { withProbe } from "../support/probe.js";
import { onEachTransport, sharedServer } from "../support/server.js";
import { MESSAGES, runs } from "./generators.js";

const LIMITS = { maxLineBytes: 300, maxFieldBytes: 300, maxFields: 6 };
const position = fc.noBias(fc.nat(2000));
const cuts = fc.array(position, { minLength: 1, maxLength: 8 });
const oddText = fc.constantFrom("", " ", "\t", "\r", "\n", "\r\n", "\r\n ", "\0", ":", ";", "0", "a", "\x7f", "\xff");

function damage(text, [at, removed, inserted]) {
  const start = at % text.length;
  return text.slice(0, start) + inserted + text.slice(start + removed);
}

const pipelines = fc
  .tuple(
    fc.array(fc.constantFrom(...MESSAGES), { minLength: 1, maxLength: 3 }),
    fc.array(fc.tuple(position, fc.nat(1), oddText), { maxLength: 2 }),
  )
  .map(([messages, edits]) => edits.reduce(damage, messages.join("")));

function split(text, positions) {
  const ends = [...new Set([...positions.map((at) => 1 + (at % text.length)), text.length])].sort((a, b) => a - b);
  return ends.map((end, i) => Buffer.from(text.slice(ends[i - 1] ?? 0, end), "latin1"));
}

/** Reads requests as a connection does, up to the first fault. */
class Reader {
  requests = [];
  isBroken = false;

  read(bytes) {
    for (let at = 0; at < bytes.length && !this.isBroken; )
      at = this.decoder ? this.readBody(bytes, at) : this.readHead(bytes, at);
  }

  readHead(bytes, start) {
    let head = this.scanner ? undefined : parseWholeHead(bytes, start, bytes.length, LIMITS);
    let stop = start + head?.text.length;
    if (!head) {
      this.scanner ??= new HeadScanner(LIMITS);
      stop = this.scanner.scan(bytes, start, bytes.length);
      head = this.scanner.head;
    }
    if (head) this.begin(head);
    return stop;
  }

  begin(head) {
    const { spans, ...parsed } = head;
    const fields = head.names().map((name) => [name, head.header(name.toLowerCase())]);
    this.requests.push({ ...parsed, fields, body: "" });
    this.scanner = undefined;
    this.isBroken = head.fault !== 0;
    if (head.bodyBytes !== 0) this.decoder = new BodyDecoder(head.bodyBytes);
  }

  readBody(bytes, start) {
    const request = this.requests.at(-1);
    const stop = this.decoder.decode(bytes, start, bytes.length, (piece) => {
      request.body += piece.toString("latin1");
    });
    this.isBroken = this.decoder.isMalformed;
    if (this.decoder.isComplete) this.decoder = undefined;
    return stop;
  }
}

function parse(pieces) {
  const reader = new Reader();
  for (const piece of pieces) {
    reader.read(piece);
    // Another connection uses the shared parser in between.
    new Reader().read(Buffer.from(MESSAGES[7].slice(0, -20)));
  }
  return { requests: reader.requests, isBroken: reader.isBroken, isInBody: reader.decoder !== undefined };
}

describe("the parser", () => {
  it("reads the same requests however the bytes are split", () => {
    const property = fc.property(pipelines, cuts, (text, positions) => {
      assert.deepEqual(parse(split(text, positions)), parse(split(text, [])));
    });
    fc.assert(property, runs(4000));
  });

  it("reads the same requests one byte at a time", () => {
    for (const text of MESSAGES)
      assert.deepEqual(parse(split(text, [...Array(text.length).keys()])), parse(split(text, [])), text);
  });
});

onEachTransport("a server", (options) => {
  const config = "LimitRequestLine 300\nLimitRequestFieldSize 300\nLimitRequestBody 20";
  const server = sharedServer(withProbe({ ...options, config, files: { "htdocs/a": "<a>" } }));

  async function answersTo(pieces) {
    const connection = await server.connect({ allowHalfOpen: true });
    for (const piece of pieces) {
      connection.socket.write(piece);
      // Only makes separate reads likely; the property holds either way.
      await sleep(1);
    }
    connection.socket.end();
    return (await connection.closed).replace(/^(Date|X-Run): .*\r\n/gm, "");
  }

  it("gives the same answers however the bytes are split", async () => {
    const property = fc.asyncProperty(pipelines, cuts, async (text, positions) => {
      const [whole, parts] = await Promise.all([answersTo(split(text, [])), answersTo(split(text, positions))]);
      assert.match(whole, /^HTTP\/1\.1 \d{3} /);
      assert.equal(parts, whole);
    });
    await fc.assert(property, runs(120));
  });
});
