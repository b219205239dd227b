/** The core's directives that hold expressions or name filters, and so depend on the phases. */
import type { Arguments } from "../config/arguments.js";
import { CORE_PART } from "../config/core/part.js";
import { append, type ModuleConfig, overlay } from "../config/declarations.js";
import { compileTemplate, type Template } from "../expr/index.js";
import { lowerCase } from "../http/bytes.js";
import { isKnownStatus } from "../http/status.js";
import { isUrl } from "../http/uri.js";
import { readFilterNames } from "../request/extensions.js";
import { BRANCH_DIRECTIVES, type Branch } from "./branches.js";
import { GATEWAY_DEFAULTS, GATEWAY_DIRECTIVES, type GatewaySettings } from "./cgi-settings.js";

export interface CoreSettings extends GatewaySettings {
  readonly branches: readonly Branch[];
  /** Undefined for the server's own page. */
  readonly errorDocuments: ReadonlyMap<number, Template | undefined>;
  readonly handler: Template | undefined;
  readonly outputFilters: readonly string[];
  readonly inputFilters: readonly string[];
}

function readErrorDocument(args: Arguments): Partial<CoreSettings> | void {
  const status = args.integer(100, 599);
  if (!isKnownStatus(status)) args.fail(`${status} is not a known status`);
  const value = args.word();
  if (status === 401 && isUrl(value) && !value.includes(" ")) {
    return args.warn("ErrorDocument 401 cannot be a full URL, and is left out");
  }
  return {
    errorDocuments: new Map([
      [status, lowerCase(value) === "default" ? undefined : compileTemplate(value, { place: args.place })],
    ]),
  };
}

const where = { context: "anywhere", override: "FileInfo" } as const;

export const coreSettings: ModuleConfig<CoreSettings> = {
  ...CORE_PART,
  defaults: {
    ...GATEWAY_DEFAULTS,
    branches: [],
    errorDocuments: new Map(),
    handler: undefined,
    outputFilters: [],
    inputFilters: [],
  },
  merge: { branches: append, errorDocuments: overlay, resourceLimits: overlay },
  directives: {
    ...BRANCH_DIRECTIVES,
    ...GATEWAY_DIRECTIVES,
    ErrorDocument: {
      summary: "What to answer with for an error. It is a string expression.",
      syntax: "status /path|URL|text|default",
      ...where,
      read: readErrorDocument,
    },
    SetHandler: {
      summary: "The handler of every matching request. It is a string expression.",
      syntax: "handler|None",
      ...where,
      read: (args) => ({
        handler: args.accept("None") ? undefined : compileTemplate(args.word(), { place: args.place }),
      }),
    },
    SetInputFilter: {
      summary: "Filters for the body of every matching request.",
      syntax: "filter[;filter...]",
      ...where,
      read: (args) => ({ inputFilters: readFilterNames(args) }),
    },
    SetOutputFilter: {
      summary: "Filters for every matching response.",
      syntax: "filter[;filter...]",
      ...where,
      read: (args) => ({ outputFilters: readFilterNames(args) }),
    },
  },
};
