/** From the most severe to the least. */
export const LEVELS = [
  ...(["emerg", "alert", "crit", "error", "warn", "notice", "info", "debug"] as const),
  ...(["trace1", "trace2", "trace3", "trace4", "trace5", "trace6", "trace7", "trace8"] as const),
] as const;

export type Level = (typeof LEVELS)[number];

export interface LogMessage {
  readonly level: Level;
  readonly module: string;
  readonly text: string;
  /** The variables ("e" and the name) and notes ("n" and the name) that ErrorLogFormat asks for. */
  readonly values?: Readonly<Record<string, string | undefined>>;
}

/** As in httpd, a notice is logged whatever LogLevel says. */
export function isLogged(levels: ReadonlyMap<string, number>, level: Level, module: string): boolean {
  return level === "notice" || LEVELS.indexOf(level) <= (levels.get(module) ?? levels.get("") ?? 0);
}
