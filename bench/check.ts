import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { gunzipSync } from "node:zlib";
import { ask, resumesSessions } from "./client.js";
import { BenchError } from "./errors.js";
import type { CheckedRequest, Scenario } from "./scenario.js";
import type { Site } from "./site.js";
import type { Tls } from "./tls.js";

const TIMEOUT_MS = 15_000;

interface Download {
  readonly status: number | undefined;
  readonly coding: string;
  readonly body: Buffer;
}

/** Throws unless each file comes back as it is on disk: a load generator counts a wrong body as a success. */
export async function checkBytes(
  origin: string,
  site: Site,
  files: Scenario["checkedFiles"],
  tls?: Tls,
): Promise<void> {
  for (const checked of files) {
    if (typeof checked === "string") requireFile(site, checked, await download(origin, pathOf(checked), tls));
    else await checkRequest(origin, site, checked, tls);
  }
}

/** wrk resumes a session whenever it may, so a server that allowed it would be spared the certificate's signature. */
export async function checkFullHandshakes(origin: string, tls: Tls): Promise<void> {
  const resumes = await resumesSessions(new URL(origin), tls, AbortSignal.timeout(TIMEOUT_MS)).catch((error) => {
    throw new BenchError(`cannot try to resume a TLS session: ${error.message}`);
  });
  if (resumes) throw new BenchError("resumed a TLS session, where each handshake must be a full one");
}

const pathOf = (file: string): string => `/${file.split("/").map(encodeURIComponent).join("/")}`;

function requireStatus(path: string, { status }: Download, wanted: number): void {
  if (status !== wanted) throw new BenchError(`GET ${path} answered ${status}, not ${wanted}`);
}

function requireFile(site: Site, file: string, answer: Download): void {
  const path = pathOf(file);
  requireStatus(path, answer, 200);
  const expected = readFileSync(join(site.documentRoot, file));
  if (answer.body.equals(expected)) return;
  throw new BenchError(
    `GET ${path} returned ${answer.body.length} bytes that differ from the file's ${expected.length}`,
  );
}

async function checkRequest(origin: string, site: Site, checked: CheckedRequest, tls?: Tls): Promise<void> {
  const { file, headers, expected } = checked;
  const path = pathOf(file);
  const answer = await download(origin, path, tls, headers);
  if (expected === "not modified") return requireStatus(path, answer, 304);
  if (expected === "not found") return requireStatus(path, answer, 404);
  requireFile(site, file, answer);
  if (answer.coding !== expected) throw new BenchError(`GET ${path} came as ${answer.coding}, not ${expected}`);
}

export async function download(
  origin: string,
  path: string,
  tls?: Tls,
  headers?: CheckedRequest["headers"],
): Promise<Download> {
  try {
    const answer = await ask(new URL(origin + path), tls, AbortSignal.timeout(TIMEOUT_MS), headers);
    const coding = answer.headers["content-encoding"] ?? "identity";
    const body = await buffer(answer.body);
    // gzip that nobody asked for stays on, and so fails the comparison.
    return { status: answer.status, coding, body: headers && coding === "gzip" ? gunzipSync(body) : body };
  } catch (error) {
    throw new BenchError(`GET ${path} got no complete answer: ${error instanceof Error ? error.message : error}`);
  }
}
