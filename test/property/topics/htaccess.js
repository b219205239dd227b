/** Per-directory files, and what the server lets them override. */
const below = (...lines) => ["<Directory ${SITE}>", ...lines, "</Directory>"].join("\n");

export const SNIPPETS = [
  below("AllowOverride All"),
  below("AllowOverride FileInfo Options=FollowSymLinks"),
  below("AllowOverride Indexes Nonfatal=All"),
  below("AllowOverride AuthConfig", "AllowOverrideList ForceType Redirect"),
  "AccessFileName .local .htaccess",
];

export const FILES = {
  ".htaccess": ["AddType text/x-top .txt", "", "Options -FollowSymLinks", "Redirect /a.txt /d/b.html", "Nonsense"],
  "d/.htaccess": ["ForceType text/x-d", "Require ip 127.0.0.2", "DirectoryIndex b.html", { link: "../.htaccess" }],
  "d/e/.local": ["ForceType text/x-e", "Require all denied", "<Files c.txt>\nForceType text/x-c\n</Files>"],
};
