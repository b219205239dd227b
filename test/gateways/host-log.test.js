import assert from "node:assert/strict";
import { it } from "node:test";
import { startServer } from "../support/server.js";
import { loading, withFcgid } from "./fcgid-support.js";

it("logs an application's complaints for the host that was asked, with the client that mod_remoteip found", async (t) => {
  const hosts = ["first", "second"].map(
    (name) => `<VirtualHost *>\nServerName ${name}\nErrorLog logs/${name}.log\n</VirtualHost>\n`,
  );
  const server = await startServer(t, withFcgid(`${loading("remoteip")}RemoteIPHeader X-Client\n${hosts.join("")}`));
  // The later ones are sent from the plan cache.
  for (let count = 0; count < 3; count++)
    await server.get("/app.fcgi?complain", { Host: "second", "X-Client": "192.0.2.7" });
  await server.logged(/(.*client 192\.0\.2\.7.*a complaint\n){3}/, "logs/second.log");
  assert.equal(server.read("logs/first.log"), "");
});
