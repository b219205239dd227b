/** By extension in lower case. "" marks one that a Remove directive took away. */
export type Table = ReadonlyMap<string, string>;

export interface Tables {
  readonly types: Table;
  readonly charsets: Table;
  readonly encodings: Table;
  readonly languages: Table;
  readonly handlers: Table;
  /** Names with ";" between them. */
  readonly outputFilters: Table;
  readonly inputFilters: Table;
}

export type MultiviewsMatch = "Any" | "NegotiatedOnly" | "Filters" | "Handlers";

export interface Settings extends Tables {
  /** From TypesConfig. */
  readonly baseTypes: Table | undefined;
  readonly defaultLanguage: string | undefined;
  readonly usesPathInfo: boolean;
  readonly multiviewsMatch: readonly MultiviewsMatch[];
}
