import type { ChildEntry } from "../../api/index.js";
import { htmlPage } from "../../api/index.js";
import { escapeHtml, hexByte } from "../../http/bytes.js";
import { ACTIVITIES, ACTIVITY_NAMES, type Overview, ratio } from "./overview.js";
import { STYLE } from "./style.js";
import { byteSize, grouped, localTime, shortTime, spellDuration } from "./units.js";

/** httpd's limit, which SeeRequestTail's meaning rests on. */
const SHOWN_LINE_BYTES = 63;
const REFRESH_CHOICES = [undefined, 2, 10, 60];
const ACTIVITY_TITLES = ACTIVITY_NAMES.map((name) => ACTIVITIES[name].title);

/** For whatever a client chose. Bytes that are not printable ASCII appear as they do in the logs. */
const inert = (bytes: string): string => escapeHtml(bytes.replace(/[^ -~]/g, (char) => `\\x${hexByte(char)}`));

const warning = (html: string): string => `<span class="warn">${html}</span>`;

const card = (title: string, figure: string, note = ""): string =>
  `<div><dt>${title}</dt><dd>${figure}<small>${note}</small></dd></div>\n`;

function table(id: string, titles: readonly string[], rows: readonly (readonly string[])[]): string {
  const head = titles.map((title) => `<th scope="col">${title}</th>`).join("");
  const body = rows.map((cells) => `<tr>${cells.map((cell) => `<td>${cell}</td>`).join("")}</tr>\n`).join("");
  return `<div class="table" tabindex="0"><table id="${id}"><thead><tr>${head}</tr></thead>\n<tbody>${body}</tbody></table></div>\n`;
}

function hitRate({ cacheHits, cacheMisses }: Overview["totals"]): string {
  return `${(100 * ratio(cacheHits, cacheHits + cacheMisses)).toFixed(1)}%`;
}

function header(overview: Overview, refreshSeconds: number | undefined): string {
  const { name, version, pid, generation, uptimeSeconds, restartedMs, nowMs } = overview;
  const choices = REFRESH_CHOICES.map((seconds) => {
    const current = seconds === refreshSeconds ? ' aria-current="true"' : "";
    return seconds ? `<a href="?refresh=${seconds}"${current}>${seconds} s</a>` : `<a href="?"${current}>off</a>`;
  });
  return `<h1>Server status for ${inert(name)}</h1>
<p>${escapeHtml(version)}, process ${pid}, up ${spellDuration(uptimeSeconds)}.
Generation ${generation} since ${localTime(restartedMs)}. As of ${localTime(nowMs)}.</p>
<nav><span>Refresh: ${choices.join(" ")}</span>
<span>For monitors: <a href="?auto">auto</a> <a href="?prometheus">prometheus</a></span></nav>\n`;
}

function summary(overview: Overview): string {
  const { totals, slots, cache, waiting, uptimeSeconds } = overview;
  const queue = waiting > 0 ? warning(`${grouped(waiting)} waiting`) : "none waiting";
  const limit = grouped(overview.maxChildren * overview.threadsPerChild);
  const cpuMs = totals.cpuUserMs + totals.cpuSystemMs;
  const cards = [
    card(
      "Requests",
      grouped(totals.requests),
      `${ratio(totals.requests, uptimeSeconds).toFixed(1)} a second, ${byteSize(totals.bytes)} sent`,
    ),
    card("Busy slots", `${grouped(slots.busy)} of ${grouped(slots.busy + slots.idle)}`, `limit ${limit}, ${queue}`),
    card("Cache hit rate", hitRate(totals), `${grouped(totals.cacheMisses)} missed`),
    card("Cache size", byteSize(cache.bytes), `plans: ${grouped(cache.entries)}, open files: ${cache.descriptors}`),
    card("Event-loop delay", shortTime(overview.loopDelayMs), "worst in the last 5 s"),
    card("Memory", byteSize(overview.residentBytes), `${shortTime(cpuMs)} of CPU used`),
  ];
  return `<dl id="summary">${cards.join("")}</dl>\n`;
}

function connections(overview: Overview): string {
  const cards = ACTIVITY_NAMES.map((name) => card(ACTIVITIES[name].title, grouped(overview.connections[name])));
  return `<h2>Connections</h2>\n<dl id="connections">${card("Open", grouped(overview.openConnections))}${cards.join("")}</dl>\n`;
}

function childRow({ pid, generation, state, report }: ChildEntry): string[] {
  const shownState = state === "serving" && report?.isAccepting === false ? "not accepting" : state;
  const identity = [String(pid), String(generation), shownState === "serving" ? shownState : warning(shownState)];
  if (!report) return identity;
  return [
    ...identity,
    `<meter max="${report.slots}" value="${report.busySlots}"></meter> ${report.busySlots}/${report.slots}`,
    ...ACTIVITY_NAMES.map((name) => grouped(report.connections[name])),
    hitRate(report.counters),
    shortTime(report.loopDelayMs),
    byteSize(report.residentBytes),
  ];
}

function children(overview: Overview): string {
  const titles = ["Process", "Generation", "State", "Slots", ...ACTIVITY_TITLES, "Hits", "Delay", "Memory"];
  return `<h2>Children</h2>\n${table("children", titles, overview.children.map(childRow))}`;
}

function moduleTables({ tables }: Overview): string {
  const sections = tables.map(({ name, autoKeys, rows }, index) => {
    const titles = [autoKeys[1], ...Object.keys(rows[0]?.facts ?? {})];
    const cells = rows.map((row) => [row.name, ...Object.values(row.facts)].map((value) => inert(String(value))));
    return `<h2>${inert(name)}</h2>\n${table(`table-${index}`, titles, cells)}`;
  });
  return sections.join("");
}

/** A target with a password is refused, but is in progress until then. */
export function shownLine(line: string, showsTail: boolean): string {
  const masked = line.replace(/^([^ ]+ +[a-z]+:\/\/[^/ :]*:)[^/ ]*@/i, "$1XXXXXXXX@");
  return inert(showsTail ? masked.slice(-SHOWN_LINE_BYTES) : masked.slice(0, SHOWN_LINE_BYTES));
}

function requests({ children, isExtended, showsTail }: Overview): string {
  const heading = "<h2>Requests in progress</h2>\n";
  if (!isExtended) return `${heading}<p>Set <code>ExtendedStatus On</code> to list them.</p>\n`;
  const rows = children
    .flatMap(({ pid, report }) => report?.active.map((request) => ({ ...request, pid })) ?? [])
    .sort((first, second) => second.ageMs - first.ageMs)
    .map(({ line, activity, ageMs, client, host, pid }) => [
      `<code>${shownLine(line, showsTail)}</code>`,
      ACTIVITIES[activity].title,
      shortTime(ageMs),
      inert(client),
      inert(host?.slice(0, SHOWN_LINE_BYTES) ?? ""),
      String(pid),
    ]);
  return heading + table("requests", ["Request", "State", "Age", "Client", "Host", "Process"], rows);
}

/** `footer` is HTML. */
export function statusPage(overview: Overview, refreshSeconds: number | undefined, footer: string): string {
  const sections = [summary, connections, children, moduleTables, requests].map((section) => section(overview));
  return htmlPage(`Status of ${overview.name}`, header(overview, refreshSeconds) + sections.join("") + footer, STYLE);
}
