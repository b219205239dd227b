export const SNIPPETS = [
  "Header always set X-Status expr=%{REQUEST_STATUS}",
  "Header echo ^X-Tier",
  "RequestHeader unset If-None-Match",
  "RequestHeader unset Range",
  "SetEnvIf X-Tier ^g(.*) TIER=$1\nSetEnvIf X-Tier tin !TIER\nHeader set X-Seen %{TIER}e env=TIER",
  "SetEnvIf ^X-T gold GOLD\nSetEnv GOLD no\nHeader set X-Gold %{GOLD}e",
  "RemoteIPHeader X-Real\nRemoteIPInternalProxy 127.0.0.2\nHeader set X-Client expr=%{REMOTE_ADDR}",
  "<Location /d>\nAllowMethods GET\n</Location>",
  `<If "%{QUERY_STRING} == 'v=1' || req('X-Tier') == 'tin'">\nRequire all denied\n</If>`,
  `<If "-f '\${SITE}/d/b.html'">\nHeader set X-Branch if\n</If>\n<Else>\nHeader set X-Branch else\n</Else>`,
];

export const HEADERS = [{ "X-Tier": "gold" }, { "X-Tier": "grey" }, { "X-Tier": "tin" }, { "X-Real": "10.0.0.1" }];
