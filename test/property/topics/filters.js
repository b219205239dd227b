/** Filters that rewrite content, and files that carry their own headers. */
export const SNIPPETS = [
  "<Location />\nSetOutputFilter SUBSTITUTE\nSubstitute s/e/3/i\n</Location>",
  "<Location /d>\nSubstituteInheritBefore On\nSubstitute s/3/three/n\n</Location>",
  "CharsetSourceEnc UTF-8\nCharsetDefault UTF-16BE",
  "AddHandler send-as-is .asis",
  "SetOutputFilter RATE_LIMIT\nSetEnv rate-limit 100000",
];

export const FILES = {
  "page.asis": ["Content-Type: text/plain\n\nhere", "Status: 410 Gone\n\ngone", "Location: /a.txt\n\n", "no headers"],
};

export const PATHS = ["/page.asis"];
