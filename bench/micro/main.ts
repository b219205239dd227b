/** Times the three steps that a cached request takes in JavaScript. */
import { Bench } from "tinybench";
import { InputTree, Leaf } from "../../src/cache/input-tree.js";
import { parseWholeHead } from "../../src/http/head-parser.js";
import { lineFormat } from "../../src/log/access-line.js";
import type { Logged, LogPart } from "../../src/log/items.js";

const LIMITS = { maxLineBytes: 8190, maxFieldBytes: 8190, maxFields: 100 };
const PEER = { clientAddress: "127.0.0.1", clientPort: 50000, localAddress: "127.0.0.1", localPort: 80 };
const BROWSER_FIELDS = [
  "User-Agent: Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/128.0",
  "Accept: text/html,application/xhtml+xml,application/xml;q=0.9,*/*;q=0.8",
  "Accept-Language: en-US,en;q=0.5",
  "Accept-Encoding: gzip, deflate, br",
  "Referer: http://localhost/",
];
const COMBINED: LogPart[] = [
  { item: "client" },
  " - - ",
  { item: "time" },
  ' "',
  { item: "line" },
  '" ',
  { item: "status" },
  " ",
  { item: "bodyBytesOrDash" },
  ' "',
  { item: "header", argument: "referer" },
  '" "',
  { item: "header", argument: "user-agent" },
  '"',
];

const requestFor = (page: number, fields: readonly string[] = []): Buffer =>
  Buffer.from([`GET /pages/${page}.html HTTP/1.1`, "Host: localhost", ...fields, "", ""].join("\r\n"));

function parse(bytes: Buffer) {
  const head = parseWholeHead(bytes, 0, bytes.length, LIMITS);
  if (!head) throw new Error("the parser refused the request");
  return head;
}

class Stored extends Leaf {
  evict(): never {
    throw new Error("two plans were stored under one key");
  }
}

function planLookup(plans: number): () => void {
  const tree = new InputTree<Stored>();
  const heads = Array.from({ length: plans }, (_, page) => parse(requestFor(page)));
  for (const { path, method, host } of heads) {
    tree.add(
      path,
      [
        { input: "method", value: method },
        { input: ":host", value: host },
      ],
      new Stored(),
    );
  }
  let next = 0;
  return () => {
    const head = heads[next++ % plans];
    if (!head || !tree.find(head.path, head, PEER, undefined)) throw new Error("a stored plan was not found");
  };
}

function logLine(request: Buffer): () => string {
  const format = lineFormat(JSON.stringify(COMBINED));
  // Only what the combined format reads.
  const logged = {
    head: parse(request),
    peer: PEER,
    response: { status: 200 },
    bodyBytesOut: 1024,
    startedWallMs: Date.now(),
  };
  return () => format(logged as unknown as Logged);
}

/** One call is shorter than reading the clock twice. */
const BATCH = 1000;
const [short, browser] = [requestFor(1), requestFor(1, BROWSER_FIELDS)];
const bench = new Bench({ time: 500, throws: true });
for (const [name, step] of Object.entries({
  "parse a minimal request": () => parse(short),
  "parse a browser's request": () => parse(browser),
  "find a plan among 100": planLookup(100),
  "find a plan among 10,000": planLookup(10_000),
  "format a combined log line": logLine(browser),
})) {
  bench.add(name, () => {
    for (let call = 0; call < BATCH; call++) step();
  });
}
for (const { name, result } of await bench.run()) {
  if (result.state !== "completed") throw new Error(`"${name}" ended as ${result.state}`);
  const nanoseconds = ((result.latency.p50 * 1e6) / BATCH).toFixed(0);
  console.log(`${name.padEnd(28)}${nanoseconds.padStart(7)} ns  ±${result.latency.rme.toFixed(1)}%`);
}
