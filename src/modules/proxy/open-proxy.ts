/** Finds a forward proxy that anyone may use, from what its Proxy sections say. */
import { PathText, type Problems, type Section, splitWords } from "../../api/index.js";
import { lowerCase } from "../../http/bytes.js";
import type { ProxySettings } from "./settings.js";

type Line = NonNullable<Section["node"]>;

/** What a stranger might ask for. These are only matched. */
const TARGETS = ["http://stranger.invalid/", "stranger.invalid:443"];

const named = (lines: readonly Line[], name: RegExp): Line[] => lines.filter((line) => name.test(line.name));
const REQUIREMENT = /^<?Require(All|Any|None)?$/i;

/** Whether a requirement lets in a stranger whom the configuration does not name. */
function admitsStrangers({ name, text, children = [] }: Line): boolean {
  const inner = named(children, REQUIREMENT);
  if (/All$/i.test(name)) return inner.every(admitsStrangers);
  if (/Any$/i.test(name)) return inner.some(admitsStrangers);
  return /None$/i.test(name) || /^(all granted|method |not )/.test(lowerCase(splitWords(text).join(" ")));
}

/** Order, Allow and Deny. */
function allowsStrangers(lines: readonly Line[]): boolean {
  const hasAll = (name: RegExp): boolean => named(lines, name).some(({ text }) => /\sall\b/i.test(text));
  const deniesByDefault = /^"?(allow|mutual)/i.test(named(lines, /^Order$/i).at(-1)?.text ?? "");
  return deniesByDefault ? hasAll(/^Allow$/i) && !hasAll(/^Deny$/i) : hasAll(/^Allow$/i) || !hasAll(/^Deny$/i);
}

/** A later section's rules replace an earlier one's. Those inside Limit or If leave other requests open. */
function isOpen({ sections }: ProxySettings, target: string): boolean {
  const entered = sections.filter(({ matches }) => matches(new PathText(target)));
  const lastWith = (name: RegExp): Line[] =>
    entered.map(({ section }) => named(section.node?.children ?? [], name)).findLast(({ length }) => length > 0) ?? [];
  const requirements = lastWith(REQUIREMENT);
  const verdicts = [
    requirements.length === 0 || requirements.some(admitsStrangers),
    allowsStrangers(lastWith(/^(Order|Allow|Deny)$/i)),
  ];
  return /any/i.test(lastWith(/^Satisfy$/i).at(-1)?.text ?? "") ? verdicts.includes(true) : !verdicts.includes(false);
}

export function warnIfOpen(settings: ProxySettings, problems: Problems): void {
  const { forwardsSince, blocked } = settings;
  if (!forwardsSince || blocked.includes("*") || !TARGETS.some((target) => isOpen(settings, target))) return;
  problems.warn(
    forwardsSince,
    "ProxyRequests On: anyone who can reach this server may use it as an open proxy; " +
      "say who may with Require in <Proxy *>, or turn it off, as ProxyPass does not need it",
  );
}
