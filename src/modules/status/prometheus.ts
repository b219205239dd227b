/** `?prometheus`: the text exposition format, version 0.0.4. */
import { ACTIVITIES, ACTIVITY_NAMES, type Overview } from "./overview.js";

/** One value, or a label's name and a value for each of its own, all of which are fixed words. */
type Samples = number | readonly [label: string, values: Readonly<Record<string, number>>];

function metric(type: "counter" | "gauge", name: string, help: string, samples: Samples): string {
  const lines =
    typeof samples === "number"
      ? [`pinion_${name} ${samples}\n`]
      : Object.entries(samples[1]).map(([key, value]) => `pinion_${name}{${samples[0]}="${key}"} ${value}\n`);
  return `# HELP pinion_${name} ${help}\n# TYPE pinion_${name} ${type}\n${lines.join("")}`;
}

const counter = (name: string, help: string, samples: Samples) => metric("counter", `${name}_total`, help, samples);
const gauge = (name: string, help: string, samples: Samples) => metric("gauge", name, help, samples);

function counters({ totals }: Overview): string[] {
  const cpuSeconds = { user: totals.cpuUserMs / 1000, system: totals.cpuSystemMs / 1000 };
  const lookups = { hit: totals.cacheHits, miss: totals.cacheMisses };
  return [
    counter("accepted_connections", "Connections accepted.", totals.connections),
    counter("requests", "Requests answered.", totals.requests),
    counter("sent_bytes", "Bytes sent, with headers.", totals.bytes),
    counter("request_duration_seconds", "Time spent on the requests answered.", totals.durationMs / 1000),
    counter("cache_lookups", "Lookups in the plan cache.", ["result", lookups]),
    counter("cpu_seconds", "CPU time of the children.", ["mode", cpuSeconds]),
  ];
}

function gauges(overview: Overview): string[] {
  const { cache } = overview;
  const children = { starting: 0, serving: 0, draining: 0 };
  for (const { state } of overview.children) children[state]++;
  const connections = ACTIVITY_NAMES.map((name) => [ACTIVITIES[name].label, overview.connections[name]] as const);
  return [
    gauge("start_time_seconds", "When the server started, since 1970.", overview.startedMs / 1000),
    gauge("generation", "The current generation, which each restart raises.", overview.generation),
    gauge("children", "Child processes.", ["state", children]),
    gauge("slots", "Request slots of the running children.", ["state", overview.slots]),
    gauge("slots_limit", "The most slots that can serve at once.", overview.maxChildren * overview.threadsPerChild),
    gauge("waiting_requests", "Requests that wait for a slot.", overview.waiting),
    gauge("connections", "Open connections.", ["state", Object.fromEntries(connections)]),
    gauge("cache_entries", "Plans in the caches.", cache.entries),
    gauge("cache_bytes", "Bytes that the caches hold.", cache.bytes),
    gauge("cache_descriptors", "Files that the caches hold open.", cache.descriptors),
    gauge("event_loop_delay_seconds", "The worst recent delay of any listener.", overview.loopDelayMs / 1000),
    gauge("resident_memory_bytes", "Resident memory of the children.", overview.residentBytes),
  ];
}

export const prometheusReport = (overview: Overview): string => [...counters(overview), ...gauges(overview)].join("");
