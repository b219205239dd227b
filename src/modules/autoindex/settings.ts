import type { IndexOptions } from "./options.js";

/** Name, Modified, Size and Description, as the query's C argument has them. */
export type Column = "N" | "M" | "S" | "D";

export interface Order {
  readonly column: Column;
  readonly isDescending: boolean;
}

/** Gives matching files an icon, an alternative text or a description. */
export interface Label {
  readonly by: "path" | "type" | "encoding";
  readonly matches: (subject: string) => boolean;
  readonly text: string;
}

export interface Ignored {
  readonly patterns: readonly ((name: string) => boolean)[];
  readonly resets?: boolean;
}

export interface Settings {
  readonly options: IndexOptions;
  readonly order: Order;
  readonly ignored: Ignored;
  readonly icons: readonly Label[];
  readonly alts: readonly Label[];
  readonly descriptions: readonly Label[];
  readonly defaultIcon?: string;
  readonly header?: string;
  readonly readme?: string;
  readonly headInsert?: string;
  readonly styleSheet?: string;
}
