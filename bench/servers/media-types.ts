/** One table for every server, so that all send the same Content-Type. Each line is a type, then its extensions. */
export const MEDIA_TYPES: readonly string[] = [
  "application/octet-stream bin",
  "image/gif gif",
  "image/png png",
  "image/svg+xml svg",
  "text/css css",
  "text/html html",
  "text/javascript js",
];

export const TYPE_BY_SUFFIX: Readonly<Record<string, string>> = Object.fromEntries(
  MEDIA_TYPES.flatMap((line) => {
    const [type = "", ...extensions] = line.split(" ");
    return extensions.map((extension) => [`.${extension}`, type]);
  }),
);
