import assert from "node:assert/strict";
import { spawn } from "node:child_process";
import { once } from "node:events";
import { describe, test } from "node:test";
import { holdRequest, readAuto, STATUS } from "../status/support.js";
import { render } from "../support/chromium.js";
import { request } from "../support/client.js";
import { freePort } from "../support/command.js";
import { sharedServer, startServer } from "../support/server.js";
import { Site } from "../support/site.js";
import { until } from "../support/wait.js";

/** Frames the status page at a phone's width, and writes what the browser made of it into its own DOM. */
const PROBE = `<!DOCTYPE html><iframe src="/status" width="360" height="640"></iframe><pre></pre><script>
onload = () => {
  const page = frames[0].document;
  const texts = (selector) => [...page.querySelectorAll(selector)].map((element) => element.textContent);
  const shade = (property) => Number(frames[0].getComputedStyle(page.body)[property].match(/\\d+/)[0]);
  document.querySelector("pre").textContent = encodeURIComponent(JSON.stringify({
    cards: texts("dt"),
    children: texts("#children tbody tr").length,
    requests: texts("#requests code"),
    images: page.images.length,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    isDark: shade("backgroundColor") < shade("color"),
  }));
};
</script>`;

describe("the status page in Chromium", () => {
  const server = sharedServer({
    files: { "htdocs/probe.html": PROBE },
    config: `${STATUS}RequestReadTimeout body=0\nTimeout 300`,
    tuning: "StartServers 2\nServerLimit 2\nWorkerThreads 1",
  });

  async function inspect(flags) {
    const dom = await render(`http://127.0.0.1:${server.port}/probe.html`, flags);
    return JSON.parse(decodeURIComponent(/<pre>(.*?)<\/pre>/.exec(dom)[1]));
  }

  test("shows the figures within a phone's width, and a request's markup as text", async (t) => {
    await holdRequest(t, server, "/probe.html?<img/src=x>");
    const page = await inspect();
    for (const title of ["Busy slots", "Cache hit rate", "Event-loop delay", "Reading", "Keep-alive", "Closing"]) {
      assert.ok(page.cards.includes(title), title);
    }
    assert.ok(page.requests.includes("GET /probe.html?<img/src=x> HTTP/1.1"));
    assert.deepEqual([page.children, page.images, page.overflow, page.isDark], [2, 0, 0, false]);
  });

  test("follows the dark colour scheme", async () => {
    assert.equal((await inspect(["--blink-settings=preferredColorScheme=0"])).isDark, true);
  });
});

test("?auto has the keys of Debian's httpd, in its order", async (t) => {
  const port = await freePort();
  const loads = ["mpm_event", "authz_core", "status"].map(
    (name) => `LoadModule ${name}_module /usr/lib/apache2/modules/mod_${name}.so\n`,
  );
  const config = `${loads.join("")}ServerName localhost\nListen 127.0.0.1:${port}\nPidFile pid\nErrorLog log\n${STATUS}`;
  const site = new Site({ "httpd.conf": config });
  // In a process group of its own, because httpd signals its whole group when it stops.
  const options = { detached: true, stdio: "ignore" };
  const httpd = spawn("/usr/sbin/apache2", ["-d", site.root, "-f", "httpd.conf", "-DFOREGROUND"], options);
  const closed = once(httpd, "close");
  t.after(async () => {
    httpd.kill();
    await closed;
    site.remove();
  });
  // httpd leaves out its rates until it has had a request, some CPU time and a second of uptime.
  const theirs = await until(async () => {
    const auto = await readAuto({ get: (target) => request(port, target) }).catch(() => ({}));
    return auto.CPULoad && auto.ReqPerSec && auto.BytesPerReq && auto;
  });
  const ours = await readAuto(await startServer(t, { config: STATUS }));
  assert.deepEqual(Object.keys(ours), Object.keys(theirs));
});
