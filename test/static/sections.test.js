import { it } from "node:test";
import { onEachProtocol, sharedServer } from "../support/server.js";
import { directory, expectAnswers, named, section, typed } from "./tables.js";

const DENY = "Require all denied";

onEachProtocol("sections", (options) => {
  const server = sharedServer({
    ...options,
    files: named(
      "a/x a/b/x a/b/match/x a/b/match/file a/b/match/nested a/b/match/url a/w1/x p/q/x single " +
        "private/x private/open/x privateer near far local",
    ),
    // Written in the reverse of the order in which they apply.
    config: [
      section("Location /a/b/match/url", "ForceType by/location"),
      directory("a", section("Files nested", "ForceType by/nested-files")),
      section('FilesMatch "^(file|nested|url)$"', "ForceType by/files"),
      section("DirectoryMatch /match/", "ForceType by/pattern"),
      section("DirectoryMatch /p/q/", "ForceType by/longer-pattern"),
      section("DirectoryMatch htdocs/p/", "ForceType by/shorter-pattern"),
      directory("*/w?", "ForceType by/wildcard"),
      directory("a/b", "ForceType by/inner"),
      directory("a", "ForceType by/outer"),
      directory("single", DENY),
      section("Location /private", DENY),
      section("Location /private/open", "Require all granted"),
      section("Location /near", "Require ip 192.0.2.1", "Require ip 127.0.0.0/8"),
      section("Location /far", "Require ip 10 2001:db8::/32"),
      section("Location /local", "Require local"),
    ].join(""),
  });

  it("merges Directory, DirectoryMatch, Files and Location in httpd's order", () =>
    expectAnswers(server, {
      "/a/x": typed("by/outer"),
      "/a/b/x": typed("by/inner"),
      "/a/w1/x": typed("by/wildcard"),
      "/a/b/match/x": typed("by/pattern"),
      "/a/b/match/file": typed("by/files"),
      "/a/b/match/nested": typed("by/nested-files"),
      "/a/b/match/url": typed("by/location"),
    }));

  it("applies the DirectoryMatch with more slashes later", () =>
    expectAnswers(server, { "/p/q/x": typed("by/longer-pattern") }));

  it("applies a Directory that names a file", () => expectAnswers(server, { "/single": 403 }));

  it("matches a Location by whole segments, however the path is spelled", () =>
    expectAnswers(server, {
      "/private/x": 403,
      "/private/absent": 403,
      "//private//x": 403,
      "/%70rivate/x": 403,
      "/private/open/../x": 403,
      "/private/open/x": 200,
      "/privateer": 200,
    }));

  it("grants by the client's address", () => expectAnswers(server, { "/near": 200, "/far": 403, "/local": 200 }));
});
