/** Debian's Tomcat, embedded in a program of one servlet, behind its AJP connector. */
import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { randomBytes } from "node:crypto";
import { once } from "node:events";
import fs from "node:fs";
import os from "node:os";
import path from "node:path";
import { after, before, describe, it } from "node:test";
import { Server, startServer } from "../support/server.js";

const PROGRAM = `import jakarta.servlet.http.*;
import org.apache.catalina.connector.Connector;
import org.apache.catalina.startup.Tomcat;

public class App {
  public static void main(String[] args) throws Exception {
    var connector = new Connector("AJP/1.3");
    connector.setPort(0);
    connector.setProperty("address", "127.0.0.1");
    connector.setProperty("secret", "word");
    connector.setProperty("allowedRequestAttributesPattern", "colour");
    var tomcat = new Tomcat();
    tomcat.setConnector(connector);
    var context = tomcat.addContext("", null);
    Tomcat.addServlet(context, "echo", new HttpServlet() {
      protected void service(HttpServletRequest in, HttpServletResponse out) throws java.io.IOException {
        byte[] body = in.getInputStream().readAllBytes();
        out.setHeader("X-Seen", String.join(" ", in.getMethod(), in.getRequestURI(), in.getQueryString(),
          in.getRemoteAddr(), in.getHeader("Cookie"), "" + in.getAttribute("colour")));
        out.setHeader("X-Tls", in.getScheme() + " " + in.getAttribute("jakarta.servlet.request.cipher_suite") + " "
          + in.getAttribute("jakarta.servlet.request.key_size"));
        out.setHeader("Location", "http://inner/in/next");
        out.getOutputStream().write(body);
      }
    });
    context.addServletMappingDecoded("/*", "echo");
    tomcat.start();
    System.out.println(connector.getLocalPort());
    System.in.read();
    System.exit(0);
  }
}`;
const JAR = "/usr/share/java/tomcat10-embed-core.jar";

describe("Tomcat over AJP", () => {
  const cwd = fs.mkdtempSync(path.join(os.tmpdir(), "pinion-tomcat-"));
  let tomcat;
  let exited;
  let server;
  let config;
  before(async () => {
    fs.writeFileSync(path.join(cwd, "App.java"), PROGRAM);
    tomcat = spawn("java", ["-XX:TieredStopAtLevel=1", "-cp", JAR, "App.java"], { cwd });
    exited = once(tomcat, "exit");
    let log = "";
    tomcat.stderr.on("data", (piece) => (log += piece));
    const [port] = await Promise.race([once(tomcat.stdout, "data"), exited.then(() => assert.fail(log))]);
    config = `ProxyPass /app/ ajp://127.0.0.1:${Number(port)}/in/ secret=word ping=20
      ProxyPass /wrong/ ajp://127.0.0.1:${Number(port)}/other/ secret=other
      ProxyPassReverse /app/ http://inner/in/
      SetEnv AJP_colour green`;
    server = new Server({ config });
    await server.start();
  });
  after(async () => {
    tomcat.kill();
    await exited;
    await server?.stop();
    fs.rmSync(cwd, { recursive: true });
  });

  it("passes the request and its attributes, and reverses Location", async () => {
    for (const [count, method] of ["GET", "GET", "GET", "HEAD", "PATCH", "DELETE"].entries()) {
      const { headers } = await server.request(`/app/${count}?q${count}`, { method, headers: { Cookie: `c${count}` } });
      assert.equal(headers["x-seen"], `${method} /in/${count} q${count} 127.0.0.1 c${count} green`);
      assert.match(headers.location, /\/app\/next$/);
    }
  });

  it("carries bodies of any size, with or without a length", async () => {
    for (const size of [0, 1, 8186, 8187, 500_000]) {
      for (const headers of [{}, { "Transfer-Encoding": "chunked" }]) {
        const body = randomBytes(size).toString("hex").slice(size);
        assert.ok(
          (await server.request("/app/echo", { method: "POST", headers, body })).text === body,
          `${size} bytes`,
        );
      }
    }
  });

  it("describes the client's TLS, and carries a body from HTTP/2", async (t) => {
    const secure = await startServer(t, { config, protocol: "h2" });
    const { headers, text } = await secure.request("/app/echo", { method: "POST", body: "x".repeat(100_000) });
    assert.match(headers["x-tls"], /^https TLS_\w+ (128|256)$/);
    assert.equal(text.length, 100_000);
  });

  it("is refused with the wrong secret", async () => {
    assert.equal(await server.status("/wrong/"), 403);
  });
});
