import { createHash } from "node:crypto";

/** Of "password". */
export const HASH = "{SHA}W6ph5Mm5Pz8GgiULbPgzG37mj9g=";

export const basic = (user, password = "password") => ({
  Authorization: `Basic ${Buffer.from(`${user}:${password}`).toString("base64")}`,
});

export const md5 = (...parts) => createHash("md5").update(parts.join(":")).digest("hex");

/** A section that asks for a user. `lines` may name another AuthType. */
export const guarded = (path, ...lines) =>
  `<Location /${path}>\nAuthType Basic\nAuthName realm\n${lines.join("\n")}\n</Location>\n`;

export const pages = (...folders) => Object.fromEntries(folders.map((name) => [`htdocs/${name}/index.html`, name]));
