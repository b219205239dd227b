import { readFileSync } from "node:fs";

const manifest = readFileSync(new URL("../../../package.json", import.meta.url), "utf8");

export const VERSION = (JSON.parse(manifest) as { version: string }).version;

/** The release of httpd whose behaviour Pinion follows. */
export const HTTPD_VERSION = "2.4.72";
