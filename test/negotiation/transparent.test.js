import { describe, it } from "node:test";
import { directory, expectAnswers, named } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("who chooses a variant", () => {
  const server = sharedServer({
    files: named("a.html.de a.html.en b.txt.plain b.txt.z c.html.plain c.html.z"),
    config: `AddLanguage en .en
      AddLanguage de .de
      AddEncoding odd .z
      AddEncoding 8bit .plain
      RemoveType .z
      SetEnvIf X-Old ^all no-gzip
      SetEnvIf X-Old ^some gzip-only-text/html
      ${directory("", "Options MultiViews")}`,
  });
  const alternates =
    '{"a.html.de" 1 {type text/html} {language de} {length 9}}, {"a.html.en" 1 {type text/html} {language en} {length 9}}';
  const ask = (Negotiate, language, answer) =>
    expectAnswers(server, { "/a": answer }, { "Accept-Language": language, ...(Negotiate && { Negotiate }) });

  it("is the server, unless the client asks for the list", async () => {
    await ask(undefined, "en", { text: "a.html.en", tcn: "choice", alternates: undefined });
    await ask("trans", "en", { status: 300, tcn: "list", alternates });
    await ask("trans, *", "en", { text: "a.html.en", tcn: "choice", alternates });
  });

  it("is the client if nothing suits it", async () => {
    await ask(undefined, "fr", { status: 406, tcn: "list", alternates });
    await ask("*", "fr", { status: 300, alternates });
  });

  it("leaves out encoded variants where compression is turned off", async () => {
    const headers = (old) => ({ "Accept-Encoding": "odd", "X-Old": old });
    await expectAnswers(server, { "/b": "b.txt.z", "/c": "c.html.z" }, headers("none"));
    await expectAnswers(server, { "/b": "b.txt.plain", "/c": "c.html.z" }, headers("some"));
    await expectAnswers(server, { "/b": "b.txt.plain", "/c": "c.html.plain" }, headers("all"));
  });
});
