/** The files in conf/deploy, as other tools read them. Needs systemd and python3-yaml. */
import assert from "node:assert/strict";
import { execFileSync, spawnSync } from "node:child_process";
import { describe, it } from "node:test";
import { fileURLToPath } from "node:url";
import { containerInstruction, drainSeconds, shipped, startContainerCommand } from "../ship/support.js";

const YAML_TO_JSON = "import json, sys, yaml; json.dump(list(yaml.safe_load_all(sys.stdin)), sys.stdout)";
const unless = (what, program, ...args) => ({ skip: spawnSync(program, args).status !== 0 && `needs ${what}` });

function readManifest() {
  const input = shipped("deploy/kubernetes.yaml");
  const [deployment, service] = JSON.parse(execFileSync("python3", ["-c", YAML_TO_JSON], { input }));
  const pod = deployment.spec.template;
  return { deployment, service, pod, container: pod.spec.containers[0] };
}

it("systemd finds no fault in the unit", unless("systemd", "systemd-analyze", "--version"), () => {
  const unit = fileURLToPath(new URL("../../conf/deploy/pinion.service", import.meta.url));
  const { status, stderr } = spawnSync("systemd-analyze", ["verify", unit], { encoding: "utf8" });
  assert.equal(status, 0, stderr);
  // An unknown setting is only a warning.
  assert.doesNotMatch(stderr, /pinion\.service/);
});

describe("the Kubernetes manifest", unless("python3-yaml", "python3", "-c", "import yaml"), () => {
  it("leads from the Service to the port that the server listens on", () => {
    const { deployment, service, pod, container } = readManifest();
    assert.deepEqual(deployment.spec.selector.matchLabels, pod.metadata.labels);
    assert.deepEqual(service.spec.selector, pod.metadata.labels);
    const { containerPort } = container.ports.find(({ name }) => name === service.spec.ports[0].targetPort);
    assert.equal(String(containerPort), containerInstruction("EXPOSE"));
    assert.ok(shipped("deploy/container.conf").includes(`\nListen ${containerPort}\n`));
  });

  it("allows the time to drain", () => {
    const { pod, container } = readManifest();
    const waitSeconds = Number(container.lifecycle.preStop.exec.command[1]);
    assert.ok(waitSeconds + drainSeconds("deploy/container.conf") < pod.spec.terminationGracePeriodSeconds);
  });

  it("has probes that the server passes", async (t) => {
    const { startupProbe, readinessProbe, livenessProbe, ports } = readManifest().container;
    const { get } = await startContainerCommand(t);
    for (const { httpGet } of [startupProbe, readinessProbe, livenessProbe]) {
      assert.equal(httpGet.port, ports[0].name);
      assert.equal((await get(httpGet.path)).status, 204);
    }
  });
});
