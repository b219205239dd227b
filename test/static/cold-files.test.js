import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomBytes } from "node:crypto";
import { it } from "node:test";
import { onEachProtocol, sharedServer } from "../support/server.js";

const BIG = randomBytes(5_000_000);

onEachProtocol("a file that is not in memory", (options) => {
  const server = sharedServer({ ...options, files: { "htdocs/big.bin": BIG } });
  const evict = (skippedMiB) => {
    const file = server.path("htdocs/big.bin");
    execFileSync("sync", [file]);
    execFileSync("dd", [`if=${file}`, "iflag=nocache", "bs=1M", `skip=${skippedMiB}`, "count=0", "status=none"]);
  };

  it("is sent in ranges", async () => {
    evict(0);
    const { body } = await server.get("/big.bin", { Range: "bytes=4000000-4600000,7-70000" });
    assert.ok(body.includes(BIG.subarray(4_000_000, 4_600_001)) && body.includes(BIG.subarray(7, 70_001)));
  });

  it("is sent whole when only its start is", async () => {
    evict(3);
    assert.ok((await server.get("/big.bin")).body.equals(BIG));
  });
});
