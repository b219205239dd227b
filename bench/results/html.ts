import { escapeUTF8 } from "entities";
import { barChart, COLOURS, ratioChart } from "./chart.js";
import { formatEstimate, formatHeading, LEGEND, notesOf, rowsOf } from "./report.js";
import type { Result, Run } from "./run.js";
import { summarize } from "./summary.js";

const STYLE = `
:root { color-scheme: light dark; font: 15px/1.5 system-ui, sans-serif }
body { max-width: 820px; margin: 2rem auto; padding: 0 1rem }
h2 { margin: 2.5rem 0 0 }
p { margin: .3rem 0 }
svg { max-width: 100%; height: auto; margin: 1rem 0; fill: currentColor }
.figures { overflow-x: auto }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap }
th, td { padding: .25rem .5rem; text-align: right; border-bottom: 1px solid #8885 }
tr > :first-child { text-align: left }`;

const elements = (tag: string, texts: readonly string[]): string =>
  texts.map((text) => `<${tag}>${escapeUTF8(text)}</${tag}>`).join("");

function section(result: Result): string {
  const summaries = summarize(result.samples);
  const bars = summaries.map(({ server, perCpuSecond }) => ({
    label: server,
    value: perCpuSecond.median,
    text: formatEstimate(perCpuSecond),
    colour: server === "pinion" ? COLOURS.pinion : COLOURS.peer,
  }));
  const rows = rowsOf(summaries).map((cells, row) => `<tr>${elements(row === 0 ? "th" : "td", cells)}</tr>`);
  return `${elements("h2", [result.name])}${elements("p", [result.description])}
${barChart("Requests per CPU-second", bars)}<div class="figures"><table>${rows.join("\n")}</table></div>
${elements("p", notesOf(result, summaries))}`;
}

export function formatHtml(run: Run): string {
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Pinion benchmark</title>
<style>${STYLE}</style>
<h1>Pinion benchmark</h1>
${elements("p", [run.date, ...formatHeading(run).split("\n")])}
${ratioChart(run)}${run.scenarios.map(section).join("\n")}
<h2>How to read this</h2>
${elements("p", LEGEND.split("\n"))}
</html>
`;
}
