const SYSTEMS = [
  "Windows NT 10.0; Win64; x64",
  "Macintosh; Intel Mac OS X 10_15_7",
  "X11; Linux x86_64",
  "Linux; Android 14; K",
];
const LANGUAGES = [
  "en-US,en;q=0.9",
  "de-DE,de;q=0.9,en;q=0.8",
  "fr-FR,fr;q=0.9",
  "pt-BR,pt;q=0.9,en;q=0.7",
  "ja,en;q=0.5",
];
const CODINGS = ["gzip, deflate", "gzip, deflate, br", "gzip, deflate, br, zstd"];

const pick = (list: readonly string[], index: number): string => list[index % list.length] ?? "";

/** The headers of one client's browser. Each client has its own User-Agent and cookie. */
export const browserHeaders = (client: number): Record<string, string> => ({
  Connection: "keep-alive",
  "User-Agent": `Mozilla/5.0 (${pick(SYSTEMS, client)}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/${110 + (client % 30)}.0.${client}.0 Safari/537.36`,
  Accept: "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,*/*;q=0.8",
  "Accept-Language": pick(LANGUAGES, client),
  "Accept-Encoding": pick(CODINGS, client),
  Referer: `http://localhost/from/${client % 17}`,
  Cookie: `visitor=${(client * 2654435761).toString(36)}`,
});
