import {
  associative,
  type Body,
  chunksOf,
  defineModule,
  FLUSH,
  type Module,
  OUTPUT_FILTERS,
  type Request,
  type Segment,
  Stage,
} from "../../api/index.js";
import { asBuffer, toBuffer } from "../../http/bytes.js";
import { applyRules, checkLength, type Rule, readRule } from "./rules.js";

/** One setting, because how the rules merge depends on the flag. */
interface Script {
  readonly rules: readonly Rule[];
  readonly inheritsBefore?: boolean | undefined;
}

interface Settings {
  readonly script: Script;
  readonly maxLineBytes: number;
}

/** Rules can make lines much longer, so output is passed on by its own size and not the input's. */
const BATCH_BYTES = 64 * 1024;

async function* substituted(body: Body, { script: { rules }, maxLineBytes }: Settings): AsyncGenerator<Segment> {
  let line = "";
  for await (const chunk of chunksOf(body)) {
    if (chunk === FLUSH) {
      yield FLUSH;
      continue;
    }
    const text = asBuffer(chunk).toString("latin1");
    let output = "";
    let start = 0;
    for (let end = text.indexOf("\n") + 1; end > 0; end = text.indexOf("\n", start) + 1) {
      if (line !== "") checkLength(line.length + end - start, maxLineBytes);
      output += applyRules(rules, line + text.slice(start, end), maxLineBytes);
      line = "";
      start = end;
      if (output.length < BATCH_BYTES) continue;
      yield toBuffer(output);
      output = "";
    }
    line += text.slice(start);
    checkLength(line.length, maxLineBytes);
    if (output !== "") yield toBuffer(output);
  }
  if (line !== "") yield toBuffer(applyRules(rules, line, maxLineBytes));
}

function filter(request: Request, body: Body): Body {
  const settings = request.settings(substitute);
  if (settings.script.rules.length === 0) return body;
  for (const { origin, source } of settings.script.rules) request.explain(origin, `Substitute ${source}`);
  request.headersOut.unset("Content-Length");
  // As in httpd, the result is sent whole.
  if (!request.main) request.headersIn.set("Range", undefined);
  return { kind: "stream", segments: substituted(body, settings) };
}

function inherit(outer: Script, inner: Script): Script {
  const inheritsBefore = inner.inheritsBefore ?? outer.inheritsBefore;
  const [first, second] = inheritsBefore ? [outer, inner] : [inner, outer];
  return { rules: [...first.rules, ...second.rules], inheritsBefore };
}

const WHERE = { context: "anywhere", override: "FileInfo" } as const;

const substitute: Module<Settings> = defineModule<Settings>({
  name: "substitute",
  isOnDemand: true,
  summary: "The output filter SUBSTITUTE, which searches and replaces in each line of a response.",
  defaults: { script: { rules: [] }, maxLineBytes: 1 << 20 },
  merge: { script: inherit },
  repeat: {
    script: associative((earlier: Script, later: Script) => ({
      ...earlier,
      ...later,
      rules: [...earlier.rules, ...later.rules],
    })),
  },
  provides: [OUTPUT_FILTERS.provide("SUBSTITUTE", { stage: Stage.CONTENT, apply: filter })],
  directives: {
    Substitute: {
      summary:
        "Replaces each match. Flags: i ignores case, n takes fixed strings, q keeps later rules from matching across " +
        "a replacement's edges, f undoes q.",
      syntax: "s/pattern/substitution[/[infq]]",
      ...WHERE,
      read: (args) => ({ script: { rules: [readRule(args)] } }),
    },
    SubstituteInheritBefore: {
      summary: "Whether inherited rules run before this section's own.",
      syntax: "On|Off",
      default: "Off",
      ...WHERE,
      read: (args) => ({ script: { rules: [], inheritsBefore: args.flag() } }),
    },
    SubstituteMaxLineLength: {
      summary: "The longest line that is held or made. A longer one fails the response.",
      syntax: "bytes[b|k|m|g]",
      default: "1m",
      ...WHERE,
      read: (args) => ({ maxLineBytes: args.sizeBytes() }),
    },
  },
});

export default substitute;
