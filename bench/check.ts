import { readFileSync } from "node:fs";
import { get, type IncomingMessage } from "node:http";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { BenchError } from "./errors.js";
import type { Site } from "./site.js";

const TIMEOUT_MS = 15_000;

/** Throws unless each file comes back as it is on disk: a load generator counts a wrong body as a success. */
export async function checkBytes(origin: string, site: Site, files: readonly string[]): Promise<void> {
  for (const file of files) {
    const path = `/${file.split("/").map(encodeURIComponent).join("/")}`;
    const { status, body } = await download(origin, path);
    if (status !== 200) throw new BenchError(`GET ${path} answered ${status}, not 200`);
    const expected = readFileSync(join(site.documentRoot, file));
    if (!body.equals(expected)) {
      throw new BenchError(`GET ${path} returned ${body.length} bytes that differ from the file's ${expected.length}`);
    }
  }
}

export async function download(origin: string, path: string): Promise<{ status: number | undefined; body: Buffer }> {
  try {
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      get(origin + path, { agent: false, signal: AbortSignal.timeout(TIMEOUT_MS) }, resolve).on("error", reject);
    });
    return { status: response.statusCode, body: await buffer(response) };
  } catch (error) {
    throw new BenchError(`GET ${path} got no complete answer: ${error instanceof Error ? error.message : error}`);
  }
}
