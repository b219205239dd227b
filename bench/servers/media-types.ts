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
