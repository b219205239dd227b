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

/** What Chrome sends over HTTP/2 on following a link, on a site that has a session and analytics. */
export const HTTP2_BROWSER: Readonly<Record<string, string>> = {
  "sec-ch-ua": '"Chromium";v="130", "Google Chrome";v="130", "Not?A_Brand";v="99"',
  "sec-ch-ua-mobile": "?0",
  "sec-ch-ua-platform": '"Windows"',
  "upgrade-insecure-requests": "1",
  "user-agent": `Mozilla/5.0 (${SYSTEMS[0]}) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/130.0.0.0 Safari/537.36`,
  accept: "text/html,application/xhtml+xml,application/xml;q=0.9,image/avif,image/webp,image/apng,*/*;q=0.8",
  "sec-fetch-site": "same-origin",
  "sec-fetch-mode": "navigate",
  "sec-fetch-user": "?1",
  "sec-fetch-dest": "document",
  referer: "https://localhost/en/index.html",
  "accept-encoding": "gzip, deflate, br, zstd",
  "accept-language": "en-US,en;q=0.9",
  cookie: [
    "session=7f3a9c1e5b2d48e6a0c4f8b1d7e29365",
    "_ga=GA1.1.1846203957.1730000000",
    "_ga_4F7K2M9QXZ=GS1.1.1730003600.4.1.1730003725.0.0.0",
    "theme=dark",
  ].join("; "),
  priority: "u=0, i",
};
