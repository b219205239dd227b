import { readFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { ask } from "./client.js";
import { BenchError } from "./errors.js";
import type { Site } from "./site.js";
import type { Tls } from "./tls.js";

const TIMEOUT_MS = 15_000;

/** Throws unless each file comes back as it is on disk: a load generator counts a wrong body as a success. */
export async function checkBytes(origin: string, site: Site, files: readonly string[], tls?: Tls): Promise<void> {
  for (const file of files) {
    const path = `/${file.split("/").map(encodeURIComponent).join("/")}`;
    const { status, body } = await download(origin, path, tls);
    if (status !== 200) throw new BenchError(`GET ${path} answered ${status}, not 200`);
    const expected = readFileSync(join(site.documentRoot, file));
    if (!body.equals(expected)) {
      throw new BenchError(`GET ${path} returned ${body.length} bytes that differ from the file's ${expected.length}`);
    }
  }
}

export async function download(
  origin: string,
  path: string,
  tls?: Tls,
): Promise<{ status: number | undefined; body: Buffer }> {
  try {
    const { status, body } = await ask(new URL(origin + path), tls, AbortSignal.timeout(TIMEOUT_MS));
    return { status, body: await buffer(body) };
  } catch (error) {
    throw new BenchError(`GET ${path} got no complete answer: ${error instanceof Error ? error.message : error}`);
  }
}
