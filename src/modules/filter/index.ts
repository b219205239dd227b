import {
  type Arguments,
  append,
  compileCondition,
  defineModule,
  OUTPUT_FILTERS,
  overlay,
  readFilterNames,
  replace,
  Stage,
} from "../../api/index.js";
import { lowerCase, upperCase } from "../../http/bytes.js";
import { harness, type Provider, type SmartFilter } from "./harness.js";
import { readProtocol } from "./protocol.js";

/** In a chain, drops what outer sections put there. */
const RESET = "!";

interface Settings {
  /** By name in lower case. An inner section's filter replaces an outer one of the same name whole. */
  readonly filters: ReadonlyMap<string, SmartFilter>;
  readonly chain: readonly string[];
}

type Section = Readonly<Partial<Settings>>;

const STAGES = {
  RESOURCE: Stage.CONTENT,
  CONTENT_SET: Stage.ENCODING,
  PROTOCOL: Stage.HEADERS,
  TRANSCODE: Stage.HEADERS + 1,
  CONNECTION: Stage.HEADERS + 2,
  NETWORK: Stage.HEADERS + 3,
};

const declare = (name: string, stage: number): SmartFilter => ({
  name,
  stage,
  providers: [],
  protocol: new Set(),
  isTraced: false,
});

const store = (...filters: SmartFilter[]): Section => ({
  filters: new Map(filters.map((filter) => [lowerCase(filter.name), filter])),
});

function readStage(args: Arguments): number {
  const word = args.optional() || "RESOURCE";
  const stage = Object.entries(STAGES).find(([type]) => type === upperCase(word))?.[1];
  if (stage === undefined) args.warn(`FilterDeclare: "${word}" is no type of filter, so RESOURCE is used`);
  return stage ?? STAGES.RESOURCE;
}

function declared(args: Arguments, section: Section): SmartFilter {
  const name = args.word();
  return section.filters?.get(lowerCase(name)) ?? args.fail(`this section has not declared the filter "${name}"`);
}

function withProvider(
  args: Arguments,
  section: Section,
  smartName: string,
  name: string,
  applies: Provider["applies"],
): SmartFilter {
  const filter = args.catalog.extension(OUTPUT_FILTERS, name);
  const smart = section.filters?.get(lowerCase(smartName)) ?? declare(smartName, filter.stage);
  return {
    ...smart,
    providers: [{ name, origin: args.origin, filter, protocol: new Set(), applies }, ...smart.providers],
  };
}

function readByType(args: Arguments, section: Section): Section {
  const names = readFilterNames(args);
  const types = new Set(args.oneOrMore());
  // As in httpd, letter case matters.
  const applies: Provider["applies"] = ({ contentType }) => types.has(contentType?.split(/[; ]/, 1)[0] ?? "");
  const filters = names.map((name) => withProvider(args, section, `BYTYPE:${name}`, name, applies));
  // A filter that this section has named before has only gained types, and still runs once.
  const added = filters.map(({ name }) => lowerCase(name)).filter((name) => !section.filters?.has(name));
  return { ...store(...filters), chain: [...(section.chain ?? []), ...added] };
}

function readProvider(args: Arguments, section: Section): Section {
  const [smartName, name] = [args.word(), args.word()];
  const condition = compileCondition(args.word(), { place: args.place });
  return store(
    withProvider(args, section, smartName, name, async (request) => (await condition(request)) !== undefined),
  );
}

function readFilterProtocol(args: Arguments, section: Section): Section {
  const smart = declared(args, section);
  const word = args.word();
  if (!args.hasMore) return store({ ...smart, protocol: readProtocol(args, word) });
  const isNamed = ({ name }: Provider): boolean => lowerCase(name) === lowerCase(word);
  if (!smart.providers.some(isNamed)) args.fail(`"${word}" is not a provider of the filter "${smart.name}"`);
  const protocol = readProtocol(args, args.word());
  return store({ ...smart, providers: smart.providers.map((one) => (isNamed(one) ? { ...one, protocol } : one)) });
}

function editChain(chain: readonly string[], word: string): readonly string[] {
  const name = word.slice(1);
  switch (word[0]) {
    case "+":
      return [...chain, name];
    case "@":
      return [name, ...chain];
    case "-":
      return chain.filter((other) => other !== name);
    case "=":
      return [RESET, name];
    case "!":
      return [RESET];
    default:
      return [...chain, word];
  }
}

function mergeChains(outer: readonly string[], inner: readonly string[]): readonly string[] {
  return outer.length > 0 && inner.includes(RESET) ? inner.slice(inner.lastIndexOf(RESET)) : append(outer, inner);
}

const where = { context: "anywhere", override: "Options" } as const;

export default defineModule<Settings>({
  name: "filter",
  summary: "Chooses output filters by the response's type, or by any expression.",
  idlesByDefault: true,
  defaults: { filters: new Map(), chain: [] },
  merge: { filters: overlay, chain: mergeChains },
  repeat: { chain: replace },
  directives: {
    AddOutputFilterByType: {
      summary:
        "Runs filters on responses of these types. It replaces the types that outer sections gave those filters.",
      syntax: "filter[;filter...] media-type ...",
      context: "anywhere",
      override: "FileInfo",
      read: readByType,
    },
    FilterDeclare: {
      summary: "Declares a smart filter, and how early it runs.",
      syntax: `name [${Object.keys(STAGES).join("|")}]`,
      ...where,
      read(args) {
        const name = args.word();
        return store(declare(name, readStage(args)));
      },
    },
    FilterProvider: {
      summary: "Has a smart filter run this filter if the expression holds. Of several that hold, the last is used.",
      syntax: "name filter expression",
      ...where,
      read: readProvider,
    },
    FilterChain: {
      summary: "Puts smart filters in use: + appends, @ prepends, - removes, = replaces all, and ! clears.",
      syntax: "[+=-@!]name ...",
      ...where,
      read: (args, { chain = [] }) => ({ chain: args.oneOrMore().map(lowerCase).reduce(editChain, chain) }),
    },
    FilterProtocol: {
      summary:
        "Says what a filter does to the content, so that the headers are kept right. " +
        "Without a provider, only proxy= has an effect. Unlike in httpd, a provider's flags hold only within this smart filter.",
      syntax: "name [provider] flag[;flag...]",
      ...where,
      read: readFilterProtocol,
    },
    FilterTrace: {
      summary:
        "At level 1, logs at LogLevel debug what a smart filter is given: one line a response, not one a bucket.",
      syntax: "name 0|1",
      context: "anywhere",
      override: [],
      read: (args, section) => store({ ...declared(args, section), isTraced: Number.parseInt(args.word(), 10) > 0 }),
    },
  },
  insertFilters(request, { filters, chain }) {
    for (const name of chain) {
      const smart = filters.get(name);
      if (smart) request.filters.push(harness(smart));
      else if (name !== RESET) request.log("warn", "filter", `AH01380: Unknown filter ${name} not added`);
    }
  },
});
