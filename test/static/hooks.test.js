import assert from "node:assert/strict";
import { after, describe, it } from "node:test";
import { inspect } from "node:util";
import { loadConfiguration } from "#src/config/load.js";
import { PHASES } from "#src/config/phase-order.js";
import { makePlan } from "#src/engine/make-plan.js";
import { OFFLINE } from "#src/engine/offline.js";
import { Phases } from "#src/engine/phases.js";
import { RequestHead } from "#src/http/request-head.js";
import { Site } from "../support/site.js";

const site = new Site({ "htdocs/a.html": "hello", "htdocs/a.html.gz": "zipped" });
after(() => site.remove());
// Where an .htaccess file is allowed, every module has its code loaded.
const before = ["ServerName localhost", "<Directory /elsewhere>", "AllowOverride All", "</Directory>"];
const source = { serverRoot: site.root, defines: [], before, after: [] };
const { configuration, policy } = await loadConfiguration(source);
const phases = new Phases(configuration, policy);

function plan(method, target) {
  const fields = Object.entries({ Host: "localhost", "Accept-Encoding": "gzip", "X-Forwarded-For": "192.0.2.1" });
  const { text, spans } = RequestHead.fromFields(method, target, "HTTP/1.1", fields);
  const peer = { clientAddress: "127.0.0.1", clientPort: 1, localAddress: "127.0.0.1", localPort: 80 };
  return makePlan(phases, { id: 1, text, spans, peer, refusal: 0, skipsPhases: false }, OFFLINE);
}

/** All that a hook could change or record. Settings are left out, as they are merged when first read. */
function stateOf({ scope: _scope, server: _server, exchange: { engine: _engine, ...exchange }, ...request }) {
  return inspect({ request, exchange }, { depth: 6 });
}

describe("with the default settings", () => {
  it("a file's plan is made without a promise", () => {
    assert.equal(plan("GET", "/a.html").outcome.plan.status, 200);
  });

  it("each hook that idlesByDefault skips would have done nothing", async () => {
    const skipped = configuration.catalog.loaded.flatMap((module) =>
      (module.idlesByDefault === true ? Object.keys(PHASES) : (module.idlesByDefault ?? []))
        .filter((phase) => module[phase])
        .map((phase) => [module, phase]),
    );
    assert.ok(skipped.length > 20);
    for (const line of ["GET /a.html?q", "GET /A.html", "GET /~nobody/", "PUT /cgi-bin/a"]) {
      const { request } = await plan(...line.split(" "));
      request.exchange.isPlanned = false;
      for (const [module, phase] of skipped) {
        const before = stateOf(request);
        const hook = `${module.name}.${phase} on ${line}`;
        assert.equal(await module[phase](request, module.defaults), undefined, hook);
        assert.equal(stateOf(request), before, hook);
      }
    }
  });
});
