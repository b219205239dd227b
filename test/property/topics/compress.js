/** Compression, and copies that were compressed beforehand. */
export const SNIPPETS = [
  "SetOutputFilter DEFLATE",
  "AddOutputFilterByType BROTLI_COMPRESS;DEFLATE text/plain text/html",
  "FilterProvider squeeze DEFLATE \"%{QUERY_STRING} == 'v=1'\"\nFilterChain squeeze",
  "DeflateAlterETag Remove",
  "DeflateCompressionLevel 1",
  "Precompressed br gzip",
];

export const FILES = {
  "long.txt": ["long ".repeat(40), "LONG ".repeat(40), "short"],
  "long.txt.gz": ["a copy", "another copy", { link: "a.txt" }],
};

export const PATHS = ["/long.txt"];

export const HEADERS = [
  { "Accept-Encoding": "gzip" },
  { "Accept-Encoding": "gzip, deflate, br" },
  { "Accept-Encoding": "gzip;q=0, br" },
  { "Accept-Encoding": "gzip", Range: "bytes=0-3" },
];
