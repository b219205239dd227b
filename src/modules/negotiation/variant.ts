import type { Request } from "../../api/index.js";
import type { Range } from "./ranges.js";

/** One form of a resource. */
export interface Variant {
  /** Relative to the resource's directory, and not escaped. */
  readonly name: string;
  /** Its quality is the source's. */
  readonly type: Range;
  readonly languages: readonly string[];
  readonly encoding: string | undefined;
  readonly description?: string;
  readonly size?: number;
  /** Content that a type map holds itself. */
  readonly body?: string;
  /** The subrequest with which MultiViews found it. */
  readonly found?: Request;
}

/** Stands for the type of a file that has only a handler. */
export const SCRIPT_TYPE = "application/x-httpd-cgi";
