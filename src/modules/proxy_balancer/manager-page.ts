/** What balancer-manager shows. Links and elements have httpd's form, which scripts search for. */
import {
  type BalancerState,
  type Member,
  type Request,
  STATUS_LETTERS,
  serverName,
  signature,
} from "../../api/index.js";
import { escapeHtml, hexByte } from "../../http/bytes.js";
import { LB_METHODS } from "../proxy/api.js";
import { statusWords } from "./report.js";

export interface Shown {
  readonly state: BalancerState;
  readonly nonce: string;
  /** The members', in order. */
  readonly names: readonly string[];
}

type Value = string | number;

const LETTER_TITLES = {
  D: "Disabled",
  S: "Stopped",
  I: "Ignore Errors",
  H: "Hot Standby",
  R: "Hot Spare",
  N: "Draining Mode",
};

const inert = (value: Value): string => escapeHtml(String(value));
const inQuery = (value: string): string => value.replace(/[^\w.~:/-]/g, (char) => `%${hexByte(char)}`);
const factorOf = ({ settings }: Member): string => (settings.weight / 100).toFixed(2);
const onOff = (flag: number): string => (flag ? "On" : "Off");

/** The parameters that name a balancer, and perhaps a member. */
function keysOf({ state, nonce }: Shown, member?: string): [string, string][] {
  const keys = { b: state.rules.name.slice("balancer://".length), ...(member !== undefined && { w: member }), nonce };
  return Object.entries(keys);
}

function link(text: string, keys: [string, string][]): string {
  return `<a href="?${keys.map(([key, value]) => `${key}=${inQuery(value)}`).join("&amp;")}">${inert(text)}</a>`;
}

/** The cells are HTML. */
function table(titles: readonly string[], rows: readonly (readonly string[])[]): string {
  const row = (tag: string, cells: readonly string[]): string =>
    `<tr>${cells.map((cell) => `<${tag}>${cell}</${tag}>`).join("")}</tr>\n`;
  return `<table>\n${row("th", titles)}${rows.map((cells) => row("td", cells)).join("")}</table>\n`;
}

function overview(shown: Shown): string {
  const { rules, settings, members } = shown.state;
  const { stickysession, nofailover, timeoutMs, maxattempts, lbmethod } = settings;
  const own = [stickysession || "(None)", onOff(nofailover), timeoutMs / 1000, maxattempts, lbmethod];
  const rows = members.map((member, at) => {
    const name = shown.names[at] as string;
    const { route, redirect, lbset } = member.settings;
    const facts = [route, redirect, factorOf(member), lbset, `${statusWords(member)} `, member.elected, member.busy];
    return [link(name, keysOf(shown, name)), ...[...facts, member.credit, member.trafficBytes].map(inert)];
  });
  return [
    `<h3>LoadBalancer Status for ${link(rules.name, keysOf(shown))}</h3>\n`,
    table(["StickySession", "DisableFailover", "Timeout", "FailoverAttempts", "Method"], [own.map(inert)]),
    table(["Worker URL", "Route", "RouteRedir", "Factor", "Set", "Status", "Elected", "Busy", "Load", "Traffic"], rows),
  ].join("");
}

const input = (title: string, name: string, value: Value): string =>
  `<p><label>${title} <input name="${name}" value="${inert(value)}"></label></p>\n`;

function select(title: string, name: string, options: readonly (readonly [Value, string])[], current: Value): string {
  const items = options.map(
    ([value, text]) => `<option value="${inert(value)}"${value === current ? " selected" : ""}>${inert(text)}</option>`,
  );
  return `<p><label>${title} <select name="${name}">${items.join("")}</select></label></p>\n`;
}

const toggle = (title: string, name: string, flag: number): string =>
  select(
    title,
    name,
    [0, 1].map((value) => [value, onOff(value)]),
    flag,
  );

function form(title: string, keys: [string, string][], fields: readonly string[]): string {
  const hidden = keys.map(([name, value]) => `<input type="hidden" name="${name}" value="${inert(value)}">\n`);
  return `<h3>${inert(title)}</h3>\n<form method="POST">\n${[...fields, ...hidden].join("")}<button>Submit</button>\n</form>\n`;
}

function editor(request: Request, shown: Shown, name: string | undefined): string {
  const { rules, settings, members } = shown.state;
  const member = members[shown.names.indexOf(name ?? "")];
  if (member) {
    return form(`Edit worker settings for ${name}`, keysOf(shown, name), [
      input("Load factor", "w_lf", factorOf(member)),
      input("LB Set", "w_ls", member.settings.lbset),
      input("Route", "w_wr", member.settings.route),
      input("Route Redirect", "w_rr", member.settings.redirect),
      ...STATUS_LETTERS.map((letter) => toggle(LETTER_TITLES[letter], `w_status_${letter}`, member.settings[letter])),
    ]);
  }
  const methods = [...request.exchange.engine.configuration.catalog.extensions(LB_METHODS).keys()];
  return form(`Edit balancer settings for ${rules.name}`, keysOf(shown), [
    select(
      "LBmethod",
      "b_lbm",
      methods.map((method) => [method, method]),
      settings.lbmethod,
    ),
    input("Timeout", "b_tmo", Math.ceil(settings.timeoutMs / 1000)),
    input("Failover Attempts", "b_max", settings.maxattempts),
    toggle("Disable Failover", "b_sforce", settings.nofailover),
    input("Sticky Session (- for none)", "b_ss", settings.stickysession),
    ...(rules.addedCount < rules.growth
      ? [input("Add New Worker", "b_nwrkr", ""), toggle("Are you sure?", "b_wyes", 0)]
      : []),
  ]);
}

export function managerPage(
  request: Request,
  all: readonly Shown[],
  chosen: Shown | undefined,
  member: string | undefined,
): string {
  return [
    '<!DOCTYPE html>\n<html lang="en"><head><title>Balancer Manager</title>\n',
    "<style>table{border-collapse:collapse;margin:1em 0}th,td{border:1px solid #999;padding:.2em .6em}</style>\n",
    `</head><body>\n<h1>Load Balancer Manager for ${inert(serverName(request))}</h1>\n`,
    request.exchange.engine.policy.servers.some(({ persistsBalancers }) => persistsBalancers)
      ? "<p>Changes outlast a restart.</p>\n"
      : "<p>Changes last until the next restart.</p>\n",
    ...all.map(overview),
    chosen ? editor(request, chosen, member) : "",
    `${signature(request)}</body></html>\n`,
  ].join("");
}

const element = (name: string, xml: string): string => `<httpd:${name}>${xml}</httpd:${name}>\n`;
const elements = (values: Record<string, Value>): string =>
  `\n${Object.entries(values)
    .map(([name, value]) => element(name, inert(value)))
    .join("")}`;

function memberXml(member: Member, name: string): string {
  const { route, redirect, lbset } = member.settings;
  const [, scheme = "", hostname = "", port = ""] = /^(\w+):\/\/(\[.*?\]|[^/:]*):?(\d*)/.exec(member.rules.url) ?? [];
  const { credit: lbstatus, trafficBytes: transferred, elected, busy } = member;
  const own = {
    name,
    scheme,
    hostname,
    loadfactor: factorOf(member),
    port: port || 0,
    status: `${statusWords(member)} `,
  };
  const retry = member.rules.retryMs / 1000;
  return element("worker", elements({ ...own, lbstatus, transferred, elected, route, redirect, busy, lbset, retry }));
}

function balancerXml({ state: { rules, settings, members }, names }: Shown): string {
  const { stickysession, nofailover, timeoutMs, maxattempts, lbmethod } = settings;
  const sticky = stickysession ? { stickysession, nofailover: onOff(nofailover) } : undefined;
  const own = elements({ name: rules.name, ...sticky, timeout: timeoutMs / 1000, maxattempts, lbmethod });
  const workers = members.map((member, at) => memberXml(member, names[at] as string));
  return element("balancer", own + element("workers", `\n${workers.join("")}`));
}

export const managerXml = (all: readonly Shown[]): string =>
  `<?xml version="1.0" encoding="UTF-8" ?>\n<httpd:manager xmlns:httpd="http://httpd.apache.org">\n${element("balancers", `\n${all.map(balancerXml).join("")}`)}</httpd:manager>\n`;
