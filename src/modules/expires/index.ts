import { defineModule, overlay, type Request, Stage } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import { mediaTypeOf } from "../../http/fields.js";
import { type Lifetime, readLifetime } from "./lifetime.js";

interface Settings {
  readonly isActive: boolean;
  readonly byType: ReadonlyMap<string, Lifetime>;
  readonly fallback: Lifetime | undefined;
}

/** Seconds from now until the response expires, and its max-age. They differ by the part of a second that is gone. */
function remaining({ file, inputs }: Request, lifetime: Lifetime): [number, number] | undefined {
  if (!lifetime.isFromModification) return [Math.max(0, lifetime.seconds), Math.max(0, lifetime.seconds)];
  if (!file) return undefined;
  const endSecond = Math.floor(file.modifiedMicros / 1e6) + lifetime.seconds;
  if (!inputs.isBefore(endSecond * 1000)) return [0, 0];
  const seconds = endSecond - inputs.nowSecond();
  return [seconds, seconds - 1];
}

function setExpiry(request: Request, { byType, fallback }: Settings): void {
  const { headersOut, errorHeadersOut } = request;
  if (request.status >= 400 || headersOut.has("Expires") || errorHeadersOut.has("Expires")) return;
  const type = mediaTypeOf(request.contentType ?? "");
  const lifetime = byType.get(type) ?? byType.get(type.replace(/\/.*/s, "/*")) ?? fallback;
  const [seconds, maxAge] = (lifetime && remaining(request, lifetime)) ?? [];
  if (seconds === undefined) return;
  request.explain(lifetime?.origin, `expires in ${seconds} seconds`);
  headersOut.append("Cache-Control", `max-age=${maxAge}`);
  headersOut.set("Expires", seconds);
}

function addFilter(request: Request, settings: Settings): void {
  if (!settings.isActive || request.main) return;
  request.filters.push({
    // Before mod_headers, which may change what this sets.
    stage: Stage.HEADERS - 1,
    apply(filtered, body) {
      setExpiry(filtered, settings);
      return body;
    },
  });
}

const LIFETIME = '"access|modification [plus] number unit ..."|Aseconds|Mseconds';

export default defineModule<Settings>({
  name: "expires",
  summary: "Sets Expires and Cache-Control's max-age.",
  idlesByDefault: true,
  defaults: { isActive: false, byType: new Map(), fallback: undefined },
  merge: { byType: overlay },
  directives: {
    ExpiresActive: {
      summary:
        "Whether responses get an expiry. Errors, and responses that already have Expires, never do. A 412 keeps its expiry, unlike httpd's.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      override: "Indexes",
      read: (args) => ({ isActive: args.flag() }),
    },
    ExpiresByType: {
      summary: "How long responses of a media type, such as text/css or image/*, stay fresh.",
      syntax: `type ${LIFETIME}`,
      context: "anywhere",
      override: "Indexes",
      read(args) {
        const type = lowerCase(args.word());
        if (!type.includes("/")) args.fail(`"${type}" is not a media type`);
        return { byType: new Map([[type, readLifetime(args)]]) };
      },
    },
    ExpiresDefault: {
      summary: "How long responses stay fresh when no ExpiresByType covers them.",
      syntax: LIFETIME,
      context: "anywhere",
      override: "Indexes",
      read: (args) => ({ fallback: readLifetime(args) }),
    },
  },
  insertFilters: addFilter,
  insertErrorFilters: addFilter,
});
