import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { Site } from "./site.js";

const FLAGS = [
  "--headless",
  "--disable-gpu",
  "--disable-quic",
  "--no-first-run",
  "--disable-background-networking",
  "--disable-component-update",
  "--disable-sync",
  // The pages are on loopback, so nothing that the browser would fetch for itself needs to resolve.
  "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
  // Chromium refuses to start its sandbox as root.
  ...(process.getuid?.() === 0 ? ["--no-sandbox"] : []),
];

/** Loads a page in the `chromium` on PATH, or in $CHROMIUM, and resolves to its DOM once its scripts have run. */
export async function render(url, flags = []) {
  const profile = new Site();
  try {
    const args = [...FLAGS, `--user-data-dir=${profile.root}`, ...flags, "--dump-dom", url];
    const { stdout } = await promisify(execFile)(process.env.CHROMIUM ?? "chromium", args, { timeout: 90_000 });
    return stdout;
  } finally {
    profile.remove();
  }
}
