const rules = (...lines) => ["RewriteEngine On", ...lines].join("\n");

export const SNIPPETS = [
  rules("RewriteCond %{HTTP:X-Device} phone [NC]", "RewriteRule ^/a.txt$ /d/b.html [L]"),
  rules("RewriteCond %{QUERY_STRING} id=(\\d+)", "RewriteRule ^/item$ /item/%1? [R,L]"),
  rules("RewriteCond %{REMOTE_ADDR} =127.0.0.2", "RewriteRule ^/d/e - [F]"),
  rules("RewriteRule ^/item$ /to?from=item [R=301,QSA,L]"),
  rules("RewriteRule ^ - [E=DEVICE:%{HTTP:X-Device}]", "RewriteCond %{ENV:DEVICE} desk", "RewriteRule ^/item - [G]"),
  rules("RewriteMap pages txt:${SITE}/pages.map", "RewriteRule ^/(item)$ /${pages:$1|index.html} [L]"),
  `<Directory \${SITE}>\n${rules("RewriteCond %{REQUEST_FILENAME} !-f", "RewriteRule ^(.+)$ a.txt?p=$1 [QSA,END]")}\n</Directory>`,
];

export const FILES = { "pages.map": ["item a.txt", "item d/b.html", ""] };
export const PATHS = ["/item"];
export const QUERIES = ["?id=1", "?id=2"];
