/** What a server answered, cut down to what the two should agree in. */
import { createHash } from "node:crypto";
import { once } from "node:events";
import http, { type IncomingMessage } from "node:http";
import https from "node:https";
import { PassThrough } from "node:stream";
import { pipeline } from "node:stream/promises";
import { createBrotliDecompress, createGunzip } from "node:zlib";
import { LOOPBACK } from "../system/loopback.js";
import { type Endpoint, SECRET_HEADER } from "./copy.js";
import { headersOf, type Visit } from "./urls.js";

/** The status, each header and the content, by name. */
export type Answer = ReadonlyMap<string, string>;

const NO_ANSWER = "no whole answer";
const TIMEOUT_MS = 30_000;
/** These tell of the server, the moment or the connection. The length is compared with the content. */
const UNCOMPARED = new Set(["date", "server", "connection", "keep-alive", "transfer-encoding", "content-length"]);
/** Each server words its own error pages and listings, and compresses them or not by their length. */
const OF_CONTENT = new Set(["content", "content-encoding", "content-type", "vary", "accept-ranges"]);
const DECODERS = { gzip: createGunzip, br: createBrotliDecompress };
const OWN_PAGE = /^<!DOCTYPE HTML[^>]*>\s*<html[^>]*>\s*<head>.*?<title>(?:\d{3} |Index of )/is;
const PAGE_START_BYTES = 512;

async function readContent(response: IncomingMessage): Promise<{ summary: string; start: string }> {
  const coding = response.headers["content-encoding"];
  const hash = createHash("sha256");
  let [size, start] = [0, ""];
  await pipeline(
    response,
    coding === "gzip" || coding === "br" ? DECODERS[coding]() : new PassThrough(),
    async (pieces) => {
      for await (const piece of pieces as AsyncIterable<Buffer>) {
        if (size < PAGE_START_BYTES) start += piece.toString("latin1", 0, PAGE_START_BYTES);
        size += piece.length;
        hash.update(piece);
      }
    },
  );
  return { summary: `${size} bytes (${hash.digest("hex").slice(0, 8)})`, start };
}

async function answerOf(response: IncomingMessage): Promise<Answer> {
  const { statusCode, headers } = response;
  const { summary, start } = await readContent(response);
  const answer = new Map([["status", String(statusCode)]]);
  for (const [name, value] of Object.entries(headers)) if (!UNCOMPARED.has(name)) answer.set(name, String(value));
  // Its date moves with the clock, and Cache-Control tells the same.
  if (answer.has("expires")) answer.set("expires", "a date");
  answer.set("content", summary);
  if (OWN_PAGE.test(start) && !headers["last-modified"]) for (const name of OF_CONTENT) answer.delete(name);
  return answer;
}

export async function ask(visit: Visit, { port, scheme }: Endpoint, secret: string): Promise<Answer> {
  const request = (scheme === "https" ? https : http).get({
    host: LOOPBACK,
    port,
    path: visit.target,
    headers: { ...headersOf(visit), [SECRET_HEADER]: secret },
    agent: false,
    timeout: TIMEOUT_MS,
    // The copies have a certificate that was made for this run.
    rejectUnauthorized: false,
  });
  request.on("timeout", () => request.destroy(new Error("timed out"))).on("error", () => {});
  try {
    const [response] = await once(request, "response");
    return await answerOf(response);
  } catch (error) {
    return new Map([["status", `${NO_ANSWER} (${(error as Error).message})`]]);
  }
}

/** One line for each part that differs. Other parts follow from a different status, and are left out. */
export function differences(httpd: Answer, pinion: Answer): string[] {
  const names = [...new Set([...httpd.keys(), ...pinion.keys()])].filter(
    // That both copies fail does not show that the servers agree.
    (name) => httpd.get(name) !== pinion.get(name) || httpd.get(name)?.startsWith(NO_ANSWER),
  );
  return (names.includes("status") ? ["status"] : names).map(
    (name) => `${name}: httpd ${httpd.get(name) ?? "none"}; Pinion ${pinion.get(name) ?? "none"}`,
  );
}
