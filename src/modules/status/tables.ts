/** What other modules add to the report, for monitors. */
import type { StatusTable } from "../../api/index.js";

export function autoTables(tables: readonly StatusTable[]): string {
  const lines = tables.flatMap(({ name, autoKeys: [tableKey, rowKey], rows }, tableIndex) => [
    `${tableKey}[${tableIndex}]Name: ${name}\n`,
    ...rows.flatMap((row, rowIndex) =>
      Object.entries({ Name: row.name, ...row.facts }).map(
        ([key, value]) => `${tableKey}[${tableIndex}]${rowKey}[${rowIndex}]${key}: ${value}\n`,
      ),
    ),
  ]);
  return lines.join("");
}

const label = (name: string, value: string): string => `${name}="${value.replace(/["\\]/g, "\\$&")}"`;

/** The format wants all the samples of one metric together. */
export function prometheusTables(tables: readonly StatusTable[]): string {
  const metrics = new Map<string, string>();
  for (const { name, labels, help, rows } of tables) {
    for (const [key, text] of Object.entries(help)) {
      const metric = `pinion_${labels.join("_")}_${key}`;
      const head = `# HELP ${metric} ${text}\n# TYPE ${metric} ${key.endsWith("_total") ? "counter" : "gauge"}\n`;
      const samples = rows.map(
        (row) => `${metric}{${label(labels[0], name)},${label(labels[1], row.name)}} ${row.samples[key]}\n`,
      );
      metrics.set(metric, (metrics.get(metric) ?? head) + samples.join(""));
    }
  }
  return [...metrics.values()].join("");
}
