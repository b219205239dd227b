import { describe, it } from "node:test";
import { expectAnswers, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("a Range that RequestHeader changes", () => {
  const server = sharedServer({
    files: { "htdocs/set": "abcdef", "htdocs/edit": "abcdef", "htdocs/beyond": "abcdef" },
    config: [
      section("Location /set", "RequestHeader set Range bytes=0-1"),
      section("Location /edit", "RequestHeader edit Range -$ -3"),
      section("Location /beyond", "RequestHeader set Range bytes=9-"),
    ].join(""),
  });
  const part = (text) => ({ status: 206, text });

  it("applies in the place of the client's", async () => {
    await expectAnswers(server, { "/set": part("ab"), "/edit": "abcdef", "/beyond": 416 });
    await expectAnswers(server, { "/set": part("ab"), "/edit": part("cd") }, { Range: "bytes=2-" });
    await expectAnswers(server, { "/edit": part("bcd") }, { Range: "bytes=1-" });
  });
});
