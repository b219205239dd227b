/** What modules supply to one another. */
import type { Arguments } from "../config/arguments.js";
import { ExtensionPoint } from "../config/declarations.js";
import type { Body } from "./body.js";
import { type MaybePromise, Refusal } from "./module.js";
import type { Request } from "./request.js";
import { isBytes, runUserCode, statusOfFailure, userBody, userStream } from "./user-code.js";

/** Filters run from the lowest stage to the highest, and within one in the order added. */
export const Stage = {
  /** Changes what the content says. */
  CONTENT: 10,
  /** Changes how it is encoded. */
  ENCODING: 20,
  /** Changes only headers, and sees those of the other stages. */
  HEADERS: 30,
} as const;

export interface OutputFilter {
  readonly stage: number;
  /** @internal The filters that it chooses among, if it is a smart filter. */
  readonly choices?: readonly OutputFilter[];
  /** May change the response's headers. To leave the content alone, and to sendfile, return `body` itself. */
  apply(request: Request, body: Body): MaybePromise<Body>;
}

export const OUTPUT_FILTERS = new ExtensionPoint<OutputFilter>("output filter", (filter, module) => ({
  stage: filter.stage,
  apply: (request, body) =>
    runUserCode(request, module, async () => {
      const filtered = await filter.apply(request, body);
      if (filtered === body) return body;
      request.headersOut.unset("Content-Length");
      return userBody(request, module, filtered);
    }),
}));

export interface InputFilter {
  /** Called before the handler, so it can change `headersIn`. One that changes the length must remove Content-Length. */
  apply(request: Request, body: AsyncIterable<Uint8Array>): AsyncIterable<Uint8Array>;
}

export const INPUT_FILTERS = new ExtensionPoint<InputFilter>("input filter", (filter, module) => ({
  apply(request, body) {
    if (module.cacheable !== true) request.inputs.forbidCaching(`the module ${module.name} filters its body`);
    try {
      const filtered = filter.apply(request, body);
      return userStream(request, module, () => filtered, isBytes);
    } catch (error) {
      throw new Refusal(statusOfFailure(request, module.name, error));
    }
  },
}));

/** @internal Reads "one;two". As in httpd, a name is looked up when it is used, since it may be defined further down. */
export const readFilterNames = (args: Arguments): string[] => args.word().split(";").filter(Boolean);

const DECISIONS = ["granted", "denied", "needsUser", "neutral"] as const;

export type Decision = (typeof DECISIONS)[number];

export type Requirement = (request: Request) => MaybePromise<Decision>;

/** @internal A table on the status page, as the child that answers sees it. */
export interface StatusTable {
  readonly name: string;
  /** What a table and a row are called in `?auto`, and in `?prometheus`. */
  readonly autoKeys: readonly [table: string, row: string];
  readonly labels: readonly [table: string, row: string];
  /** Describes each of a row's samples. A counter's name ends in "_total". */
  readonly help: Readonly<Record<string, string>>;
  readonly rows: readonly {
    readonly name: string;
    /** For the page and `?auto`. */
    readonly facts: Readonly<Record<string, string | number>>;
    /** For `?prometheus`. */
    readonly samples: Readonly<Record<string, number>>;
  }[];
}

/** @internal */
export const STATUS_TABLES = new ExtensionPoint<(request: Request) => StatusTable[]>("status table");

/** What `Require name …` can name. Each reads its own arguments. */
export const REQUIREMENTS = new ExtensionPoint<(args: Arguments) => Requirement>(
  "Require type",
  (read, module) => (args) => {
    const test = read(args);
    return (request) =>
      runUserCode(request, module, async () => {
        const decision = await test(request);
        if (DECISIONS.includes(decision)) return decision;
        throw new TypeError(`a Require type returned ${decision}, not one of ${DECISIONS.join(", ")}`);
      });
  },
);
