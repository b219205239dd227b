import { escapeUTF8 } from "entities";
import { formatRatio, withBestPeer } from "./report.js";
import type { Run } from "./run.js";
import { summarize } from "./summary.js";

interface Bar {
  readonly label: string;
  readonly value: number;
  readonly text: string;
  readonly colour: string;
  /** Where to draw an upright mark. */
  readonly mark?: number;
}

/** Mid-tones, since an image cannot know the colour of the page that it is on. */
export const COLOURS = { pinion: "#2f81f7", peer: "#8c959f", behind: "#d9730d", text: "#737d87" };

const WIDTH = 760;
const ROW = 26;
const PLOT = { left: 190, width: 330, top: 30 };

function drawBar({ label, value, text, colour, mark }: Bar, row: number, most: number): string {
  const lengthOf = (amount: number) => Math.round((PLOT.width * Math.min(amount, most)) / most);
  const [y, end] = [PLOT.top + row * ROW, PLOT.left + lengthOf(value)];
  return [
    `<text x="${PLOT.left - 10}" y="${y + 14}" text-anchor="end">${escapeUTF8(label)}</text>`,
    `<rect x="${PLOT.left}" y="${y + 2}" width="${lengthOf(value)}" height="15" fill="${colour}"/>`,
    value > most ? `<path d="M${end} ${y + 2}l9 7.5l-9 7.5z" fill="${colour}"/>` : "",
    mark !== undefined && mark <= most
      ? `<rect x="${PLOT.left + lengthOf(mark) - 1}" y="${y - 2}" width="3" height="23"/>`
      : "",
    `<text x="${PLOT.left + PLOT.width + 16}" y="${y + 14}">${escapeUTF8(text)}</text>`,
  ].join("");
}

/** A bar longer than `limit` is cut, and ends in an arrow. */
export function barChart(title: string, bars: readonly Bar[], limit = Number.POSITIVE_INFINITY): string {
  const most = Math.min(limit, Math.max(...bars.flatMap(({ value, mark = 0 }) => [value, mark]))) || 1;
  const height = PLOT.top + bars.length * ROW;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" role="img" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" font-family="system-ui, sans-serif" font-size="13" fill="${COLOURS.text}">`,
    `<title>${escapeUTF8(title)}</title><text y="15" font-weight="600">${escapeUTF8(title)}</text>`,
    ...bars.map((bar, row) => drawBar(bar, row, most)),
    "</svg>\n",
  ].join("\n");
}

/** Keeps one very large ratio from flattening the rest. */
const MAX_DRAWN_RATIO = 3;

export function ratioChart({ scenarios }: Run): string {
  const bars = scenarios.map(({ name, samples }): Bar => {
    const comparison = withBestPeer(summarize(samples));
    if (!comparison) return { label: name, value: 0, text: "not compared", colour: COLOURS.peer };
    const { peer, ratio } = comparison;
    const colour = ratio >= 1 ? COLOURS.pinion : COLOURS.behind;
    return { label: `${name} vs ${peer}`, value: ratio, text: formatRatio(ratio), colour, mark: 1 };
  });
  return barChart(
    "Pinion's requests per CPU-second over the fastest peer's. The upright mark is a draw.",
    bars,
    MAX_DRAWN_RATIO,
  );
}
