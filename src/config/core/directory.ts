/** Core settings that can differ from one directory or URL to the next. */

import { lowerCase } from "../../http/bytes.js";
import { ETagPart } from "../../http/file-etag.js";
import type { Arguments, Permissions } from "../arguments.js";
import { type Directive, type ModuleConfig, OVERRIDES, withoutEffect } from "../declarations.js";
import { exactly, type FlagChange, readFlags, thenFlags } from "./flags.js";
import { Option, readAllowOverride, readOptions } from "./options.js";
import { CORE_PART } from "./part.js";

const MAX_XML_BYTES = 64 << 20;

/** As in httpd, + and - adjust only what FileETag has named. The default holds until something is named. */
export const etagParts = ({ keep, set }: FlagChange): number =>
  set || (keep === 0 ? 0 : ETagPart.MTime | ETagPart.Size);

export interface DirectorySettings {
  readonly options: FlagChange;
  readonly allowOverride: Omit<Permissions, "directives">;
  readonly allowOverrideList: ReadonlySet<string>;
  readonly etag: FlagChange;
  readonly contentDigest: boolean;
  readonly forceType: string | undefined;
  readonly defaultCharset: string | undefined;
  readonly acceptPathInfo: "On" | "Off" | "Default";
  readonly encodedSlashes: "On" | "Off" | "NoDecode";
  readonly canonicalName: "On" | "Off" | "DNS";
  readonly canonicalPhysicalPort: boolean;
  readonly signature: "On" | "Off" | "EMail";
  readonly maxBodyBytes: number;
  readonly maxXmlBytes: number;
  /** 0 turns ranges off. */
  readonly maxRanges: number;
  readonly maxOverlaps: number;
  readonly maxReversals: number;
  readonly sendfile: boolean;
  readonly mmap: boolean;
}

function readDefaultCharset(args: Arguments): string | undefined {
  if (args.accept("Off")) return undefined;
  return args.accept("On") ? "iso-8859-1" : args.word();
}

const rangeLimit = (
  key: "maxRanges" | "maxOverlaps" | "maxReversals",
  what: string,
  usual: number,
): Directive<DirectorySettings> => ({
  summary: `The most ${what} in one request; beyond it the whole content is sent.`,
  syntax: "default|unlimited|none|number",
  default: String(usual),
  context: "anywhere",
  read(args) {
    if (args.accept("default")) return { [key]: usual };
    if (args.accept("unlimited")) return { [key]: Number.MAX_SAFE_INTEGER };
    return { [key]: args.accept("none") ? 0 : args.integer(1) };
  },
});

function onlyInPlainDirectory(args: Arguments): void {
  const { section, isPattern } = args.place;
  if (section !== "Directory" || isPattern) args.warn(`${args.node.name} works only in <Directory> without a pattern`);
}

export const directorySettings: ModuleConfig<DirectorySettings> = {
  ...CORE_PART,
  defaults: {
    options: exactly(Option.FollowSymLinks),
    allowOverride: { overrides: new Set(), nonfatal: new Set(), options: -1 },
    allowOverrideList: new Set(),
    etag: { keep: -1, set: 0 },
    contentDigest: false,
    forceType: undefined,
    defaultCharset: undefined,
    acceptPathInfo: "Default",
    encodedSlashes: "Off",
    canonicalName: "Off",
    canonicalPhysicalPort: false,
    signature: "Off",
    maxBodyBytes: 1 << 30,
    maxXmlBytes: 1_000_000,
    maxRanges: 200,
    maxOverlaps: 20,
    maxReversals: 20,
    sendfile: true,
    mmap: true,
  },
  merge: { options: thenFlags, etag: thenFlags },
  directives: {
    Options: {
      summary: "The features available in a directory.",
      syntax:
        "[+|-]All|None|Indexes|Includes|IncludesNOEXEC|FollowSymLinks|SymLinksIfOwnerMatch|ExecCGI|MultiViews ...",
      default: "FollowSymLinks",
      context: "anywhere",
      override: "Options",
      read: (args) => ({ options: readOptions(args) }),
    },
    AllowOverride: {
      summary: "The classes of directives that .htaccess files may use.",
      syntax: "All|None|AuthConfig|FileInfo|Indexes|Limit|Options[=option,...]|Nonfatal=Override|Unknown|All ...",
      default: "None",
      context: "directory",
      read(args) {
        onlyInPlainDirectory(args);
        return { allowOverride: readAllowOverride(args) };
      },
    },
    AllowOverrideList: {
      summary: "Single directives that .htaccess files may use.",
      syntax: "None|directive ...",
      default: "None",
      context: "directory",
      read(args) {
        onlyInPlainDirectory(args);
        const names = args.accept("None") ? [] : args.rest();
        for (const name of names) if (!args.catalog.find(name)) args.warn(args.catalog.describeUnknown(name));
        return { allowOverrideList: new Set(names.map(lowerCase)) };
      },
    },
    FileETag: {
      summary: "What a file's ETag is made of.",
      syntax: "[+|-]All|None|INode|MTime|Size|Digest ...",
      default: "MTime Size",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({
        etag: readFlags(args, { ...ETagPart, LMTime: ETagPart.MTime, LastModified: ETagPart.MTime, All: 7, None: 0 }),
      }),
    },
    ContentDigest: {
      summary: "Whether a file is sent with a Content-MD5 header.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      override: "Options",
      read: (args) => ({ contentDigest: args.flag() }),
    },
    ForceType: {
      summary: "The media type of every matching file.",
      syntax: "type|None",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ forceType: args.accept("None") ? undefined : lowerCase(args.word()) }),
    },
    AddDefaultCharset: {
      summary: "The charset of text/plain and text/html responses that name none.",
      syntax: "On|Off|charset",
      default: "Off",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ defaultCharset: readDefaultCharset(args) }),
    },
    AcceptPathInfo: {
      summary: "Whether a path may go on after a file's name.",
      syntax: "On|Off|Default",
      default: "Default",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ acceptPathInfo: args.choice("On", "Off", "Default") }),
    },
    AllowEncodedSlashes: {
      summary:
        "Whether a path may hold %2F. A virtual host does not inherit it. With On, a %2f.. that climbs above the root gives 400, where httpd stops at the root.",
      syntax: "On|Off|NoDecode",
      default: "Off",
      context: "server",
      read: (args) => ({ encodedSlashes: args.choice("On", "Off", "NoDecode") }),
    },
    UseCanonicalName: {
      summary:
        "Whether the server's own URLs use ServerName rather than the request's host. DNS uses the name of the address that the client connected to, which is kept for up to 5 seconds.",
      syntax: "On|Off|DNS",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ canonicalName: args.accept("DNS") ? "DNS" : args.flag() ? "On" : "Off" }),
    },
    UseCanonicalPhysicalPort: {
      summary: "Whether the server's own URLs may use the port that the connection came to.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ canonicalPhysicalPort: args.flag() }),
    },
    ServerSignature: {
      summary: "Whether pages that the server writes end with its name.",
      syntax: "On|Off|EMail",
      default: "Off",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ signature: args.choice("On", "Off", "EMail") }),
    },
    LimitRequestBody: {
      summary: "The largest request body; 0 for any.",
      syntax: "bytes[B|K|M|G]",
      default: "1073741824",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ maxBodyBytes: args.sizeBytes() || Number.MAX_SAFE_INTEGER }),
    },
    MaxRanges: rangeLimit("maxRanges", "ranges", 200),
    MaxRangeOverlaps: rangeLimit("maxOverlaps", "overlapping ranges", 20),
    MaxRangeReversals: rangeLimit("maxReversals", "ranges out of order", 20),
    EnableSendfile: {
      summary: "Whether large files go out by sendfile. httpd's default is Off.",
      syntax: "On|Off",
      default: "On",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ sendfile: args.flag() }),
    },
    EnableMMAP: {
      summary: "Whether large files are mapped into memory when sendfile is off.",
      syntax: "On|Off",
      default: "On",
      context: "anywhere",
      override: "FileInfo",
      read: (args) => ({ mmap: args.flag() }),
    },
    DefaultType: {
      ...withoutEffect("httpd 2.4 ignores it too.", "type|none", "anywhere"),
      override: "FileInfo",
    },
    LimitXMLRequestBody: {
      summary: "The largest XML body of a WebDAV request; 0 for the most that Pinion reads, which is 64 MiB.",
      syntax: "bytes[B|K|M|G]",
      default: "1000000",
      context: "anywhere",
      override: OVERRIDES,
      read: (args) => ({ maxXmlBytes: Math.min(args.sizeBytes() || MAX_XML_BYTES, MAX_XML_BYTES) }),
    },
  },
};
