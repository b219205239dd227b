const LANGUAGES = "AddLanguage en .en\nAddLanguage fr .fr";
const inSite = (line) => `<Directory \${SITE}>\n${line}\n</Directory>`;

export const SNIPPETS = [
  `${LANGUAGES}\n${inSite("Options +MultiViews")}`,
  `${LANGUAGES}\nLanguagePriority fr en\nForceLanguagePriority Fallback\n${inSite("Options +MultiViews")}`,
  "AddHandler type-map .var",
  `DirectoryIndex disabled\n${inSite("Options +Indexes")}`,
  "IndexOptions FancyIndexing ScanHTMLTitles\nReadmeName /a.txt",
  "IndexIgnore *.html",
];

export const FILES = {
  "d/p.html.en": ["hello", "<title>Hello</title>"],
  "d/p.html.fr": ["salut", "bonjour"],
  "d/m.var": ["URI: p.html.en\nContent-Language: en\n\nContent-Language: fr\nBody:--\nici\n--\n", "nonsense"],
};

export const PATHS = ["/a", "/d/", "/d/p", "/d/p.html", "/d/m", "/d/m.var"];

export const QUERIES = ["?C=S;O=D", "?P=p*", "?F=0"];

export const HEADERS = [
  { "Accept-Language": "fr" },
  { "Accept-Language": "en-US, fr;q=0" },
  { "Accept-Language": "ja" },
  { Accept: "text/plain" },
];
