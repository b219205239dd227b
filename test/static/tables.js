import assert from "node:assert/strict";

/** Files below a folder, each of which holds its own name. */
export const named = (names, folder = "htdocs") =>
  Object.fromEntries(names.split(/\s+/).map((name) => [`${folder}/${name}`, name]));

/** A section on a line of its own. */
export const section = (opening, ...lines) => `\n<${opening}>\n${lines.join("\n")}\n</${opening.split(" ")[0]}>\n`;

export const directory = (path, ...lines) => section(`Directory \${ROOT}/htdocs/${path}`, ...lines);

/**
 * Checks each target's answer: a status, a 200's text, or an object of status, text and headers.
 * It asks twice, so that the second answer comes from the plan cache.
 */
export async function expectAnswers(server, table, headers) {
  for (const [target, short] of [...Object.entries(table), ...Object.entries(table)]) {
    const wanted = { number: { status: short }, string: { status: 200, text: short } }[typeof short] ?? short;
    const response = await server.get(target, headers);
    const seen = { ...response.headers, status: response.status, text: response.text };
    const got = Object.fromEntries(Object.keys(wanted).map((key) => [key, seen[key]]));
    assert.deepEqual({ target, ...got }, { target, ...wanted });
  }
}

export const typed = (type) => ({ status: 200, "content-type": type });
