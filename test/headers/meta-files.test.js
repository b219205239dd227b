import { describe, it } from "node:test";
import { directory, expectAnswers, named, section } from "../static/tables.js";
import { sharedServer } from "../support/server.js";

describe("meta files", () => {
  const server = sharedServer({
    files: {
      ...named("a.txt gone.txt new.txt hidden.txt blank.txt bad.txt long.txt own/a.txt off/a.txt"),
      "htdocs/.web/a.txt.meta": "\ufeffX-A: 1\r\nX-A: 2\r\nContent-type: Text/X-Odd; A=B \r\n",
      "htdocs/.web/gone.txt.meta": "Status: 302\nLocation: http://t.test/",
      "htdocs/.web/hidden.txt.meta": "X-A: 1\n",
      "htdocs/.web/blank.txt.meta": "X-A: 1\n \nX-A: 2\n",
      "htdocs/.web/bad.txt.meta": "nonsense\n",
      "htdocs/.web/long.txt.meta": "Content-Length: 2\n",
      "htdocs/own/a.txt.m": "X-A: own\n",
      "htdocs/off/.web/a.txt.m": "X-A: 1\n",
    },
    config: [
      "MetaFiles On",
      section("Files hidden.txt.meta", "Require all denied"),
      directory("own", "MetaFiles On", "MetaDir .", "MetaSuffix .m"),
      directory("off", "MetaSuffix .m"),
    ].join(""),
  });
  const without = { status: 200, "x-a": undefined };

  it("set headers, the type and the status", () =>
    expectAnswers(server, {
      "/a.txt": { text: "a.txt", "x-a": "2", "content-type": "text/x-odd; A=B" },
      "/gone.txt": { status: 302, location: "http://t.test/", text: "gone.txt" },
      "/blank.txt": { "x-a": "1" },
      "/own/a.txt": { "x-a": "own" },
    }));

  it("are passed over where httpd passes them over", () =>
    expectAnswers(server, { "/hidden.txt": without, "/off/a.txt": without }));

  it("may hold only headers, and none that frames the response", async () => {
    await expectAnswers(server, { "/bad.txt": 500, "/long.txt": 500 });
    await server.logged(/malformed header "nonsense".*framing header Content-Length/s);
  });

  it("apply from the next request on", async () => {
    await expectAnswers(server, { "/new.txt": without });
    server.write("htdocs/.web/new.txt.meta", "X-A: new\n");
    await expectAnswers(server, { "/new.txt": { "x-a": "new" } });
  });
});
