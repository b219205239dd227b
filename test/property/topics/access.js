const basic = (credentials) => ({ Authorization: `Basic ${btoa(credentials)}` });
const SECRET = "{SHA}5en6G6MezRroT3XKqkdPOmY/BfQ=";
const LOGIN = "AuthType Basic\nAuthName site\nAuthUserFile ${SITE}/users\nAuthGroupFile ${SITE}/groups";
const at = (path, ...lines) => [`<Location ${path}>`, ...lines, "</Location>"].join("\n");

export const SNIPPETS = [
  at("/", LOGIN, "Require valid-user"),
  at("/", LOGIN, "Require group staff", "Require ip 127.0.0.2"),
  at("/d", LOGIN, "Require user ann", "AuthzSendForbiddenOnFailure On"),
  at("/", LOGIN, "Require valid-user", "Order Allow,Deny", "Allow from 127.0.0.2", "Satisfy Any"),
  at("/a.txt", LOGIN, "<LimitExcept GET>", "Require user bob", "</LimitExcept>"),
  at("/d", "AuthMerging And", "<RequireAll>", "Require all granted", "Require not ip 127.0.0.2", "</RequireAll>"),
  at("/", "Deny from 127.0.0.1", "Allow from 127.0.0.2"),
  at("/d", "Require method GET", "Require expr -n %{HTTP_COOKIE}"),
  at("/a.txt", "Require forward-dns localhost"),
];

export const FILES = {
  users: [`ann:${SECRET}\nbob:${SECRET}\n`, `bob:${SECRET}\n`, "ann:locked\n", ""],
  groups: ["staff: ann\n", "staff: bob\n", ""],
};

export const HEADERS = ["ann:secret", "bob:secret", "ann:wrong", "eve:secret"].map(basic);
