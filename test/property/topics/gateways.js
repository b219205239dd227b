export const SNIPPETS = [
  "AddHandler wrapped .txt\nAction wrapped /d/",
  "Action text/html /a.txt virtual",
  "Script GET /a.txt",
  "ScriptAlias /d/ ${SITE}/none/",
  "AddHandler cgi-script .txt",
];
