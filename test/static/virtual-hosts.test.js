import { describe, it } from "node:test";
import { sharedServer } from "../support/server.js";
import { expectAnswers, section } from "./tables.js";

describe("virtual hosts", () => {
  const names = ["any", "first", "wild", "late", "proxied"];
  const host = (address, name, ...lines) => section(`VirtualHost ${address}`, `DocumentRoot ${name}`, ...lines);
  const server = sharedServer({
    files: Object.fromEntries(
      names.flatMap((name) => ["who", "d/x", "d%2fx"].map((file) => [`${name}/${file}`, name])),
    ),
    config: [
      'AllowEncodedSlashes On\nErrorDocument 404 "inherited"',
      host("*", "any", "ServerName any.test"),
      host("127.0.0.1", "first", "ServerName first.test"),
      host("127.0.0.1", "wild", "ServerName wild.test", "ServerAlias *.wild.test", "AllowEncodedSlashes On"),
      host("127.0.0.1", "late", "ServerName late.test", "ServerAlias late.wild.test", "AllowEncodedSlashes NoDecode"),
      host("127.0.0.1", "proxied", "ServerName https://proxied.test:8443", "ServerAlias inner", "UseCanonicalName On"),
    ].join(""),
  });
  const on = (name, table) => expectAnswers(server, table, { host: name });

  it("chooses by name, whatever its case, port or final dot", async () => {
    await on("LATE.test.:81", { "/who": "late" });
    await on("a.b.wild.test", { "/who": "wild" });
  });

  it("prefers the first host that matches, even by a wildcard", () => on("late.wild.test", { "/who": "wild" }));

  it("chooses by address before name, and falls back on the first", () => on("any.test", { "/who": "first" }));

  it("inherits the main server's settings", () => on("first.test", { "/absent": { status: 404, text: "inherited" } }));

  it("names itself as the client did, unless UseCanonicalName is on", async () => {
    await on("a.wild.test:81", { "/d": { location: "http://a.wild.test:81/d/" } });
    await on("inner:81", { "/d": { location: "https://proxied.test:8443/d/" } });
  });

  it("takes AllowEncodedSlashes from the host alone", async () => {
    await on("first.test", { "/d%2fx": 404 });
    await on("wild.test", { "/d%2fx": "wild", "/..%2flate/who": 400 });
    await on("late.test", { "/d%2fx": "late", "/..%2fwild/who": 404 });
  });
});
