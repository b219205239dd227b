import { type Arguments, type Directive, OVERRIDES } from "../../api/index.js";

export interface Settings {
  readonly startTag: string;
  readonly endTag: string;
  readonly errorMessage: string;
  readonly undefinedEcho: string;
  readonly timeFormat: string;
  readonly keepsEtag: boolean;
  readonly keepsLastModified: boolean;
  readonly usesLegacyExpressions: boolean;
  readonly xBitHack: "off" | "on" | "full";
}

export const defaults: Settings = {
  startTag: "<!--#",
  endTag: "-->",
  errorMessage: "[an error occurred while processing this directive]",
  undefinedEcho: "(none)",
  timeFormat: "%A, %d-%b-%Y %H:%M:%S %Z",
  keepsEtag: false,
  keepsLastModified: false,
  usesLegacyExpressions: false,
  xBitHack: "off",
};

function readTag(args: Arguments): string {
  const tag = args.word();
  return /^[^ \t-\r]+$/.test(tag) ? tag : args.fail("the tag cannot be empty or hold white space");
}

const ANYWHERE = { context: "anywhere", override: OVERRIDES } as const;
const FLAG = { ...ANYWHERE, syntax: "On|Off", default: "Off" } as const;

export const directives: Record<string, Directive<Settings>> = {
  SSIStartTag: {
    summary: "The text that opens an element. An element of over 1 MiB ends the page with the error message.",
    syntax: "tag",
    default: `"${defaults.startTag}"`,
    context: "server",
    read: (args) => ({ startTag: readTag(args) }),
  },
  SSIEndTag: {
    summary: "The text that closes an element.",
    syntax: "tag",
    default: `"${defaults.endTag}"`,
    context: "server",
    read: (args) => ({ endTag: readTag(args) }),
  },
  SSIErrorMsg: {
    ...ANYWHERE,
    summary: "What stands in the page for an element that fails. The cause goes to the error log.",
    syntax: "message",
    default: `"${defaults.errorMessage}"`,
    read: (args) => ({ errorMessage: args.word() }),
  },
  SSIUndefinedEcho: {
    ...ANYWHERE,
    summary: "What echo writes for a variable that is not set.",
    syntax: "text",
    default: `"${defaults.undefinedEcho}"`,
    read: (args) => ({ undefinedEcho: args.word() }),
  },
  SSITimeFormat: {
    ...ANYWHERE,
    summary: "The strftime format of the dates in a page.",
    syntax: "format",
    default: `"${defaults.timeFormat}"`,
    read: (args) => ({ timeFormat: args.word() }),
  },
  SSIETag: {
    ...FLAG,
    summary: "Sends the ETag of the page's own file, which does not change when an included part does.",
    read: (args) => ({ keepsEtag: args.flag() }),
  },
  SSILastModified: {
    ...FLAG,
    summary: "Sends the Last-Modified of the page's own file, which does not change when an included part does.",
    read: (args) => ({ keepsLastModified: args.flag() }),
  },
  SSILegacyExprParser: {
    ...FLAG,
    summary: "Reads the conditions of if and elif in the syntax of httpd 2.2.",
    read: (args) => ({ usesLegacyExpressions: args.flag() }),
  },
  XBitHack: {
    summary:
      "Parses text/html files that their owner may execute. With full, one that its group may execute keeps Last-Modified.",
    syntax: "on|off|full",
    default: "off",
    context: "anywhere",
    override: "Options",
    read: (args) => ({ xBitHack: args.choice("on", "off", "full") }),
  },
};
