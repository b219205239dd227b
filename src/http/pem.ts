/** Each block of a PEM text whose label matches this regular expression, with a final newline. RFC 7468 §2. */
export const blocksIn = (text: string, label: string): string[] =>
  [...text.matchAll(new RegExp(`-----BEGIN (${label})-----[^]*?-----END \\1-----`, "g"))].map(
    ([block]) => `${block}\n`,
  );
