/** What the cache module asks of the modules that CacheEnable can name. */
import { type Directive, ExtensionPoint, withoutEffect } from "../../config/declarations.js";
import type { Request } from "../../request/request.js";
import type { FileStore } from "./file-store.js";

export interface CacheProvider {
  readonly store: FileStore;
  /** The bounds on a response's content. */
  readonly minBytes: number;
  readonly maxBytes: number;
  /** Whether the header lines count towards `maxBytes`. */
  readonly countsFields?: boolean;
  /** When a response is forgotten, if that is to be before its room is needed. */
  keepsUntilMs?(nowMs: number, expiresMs: number): number;
}

/** Each gives undefined, and logs why, if it has not been set up for the request's server. */
export const CACHE_PROVIDERS = new ExtensionPoint<(request: Request) => CacheProvider | undefined>("cache type");

/** The time at this point of the phases, which may be long after the request's. The plan cannot be cached. */
export function presentMs({ inputs }: Request): number {
  inputs.forbidCaching("it depends on the time");
  return Date.now();
}

export const readAhead = (syntax: string): Directive<never> =>
  withoutEffect("content is sent on as it is stored.", syntax, "anywhere");
