import assert from "node:assert/strict";
import { it } from "node:test";
import { MountTable } from "#src/system/mounts.js";

const POINTS = { "/": "ext4", "/srv": "nfs", "/srv/jail/www": "tmpfs", "/srv/jailer": "fuse" };

it("under ChrootDir, volumes are known by their paths within it", () => {
  const lines = Object.entries(POINTS).map(([point, type], id) => `${id} 0 0:${id} / ${point} rw - ${type} none rw`);
  const table = new MountTable();
  table.load(lines.join("\n"), "/srv/jail");
  assert.deepEqual(
    ["/etc", "/www/a", "/srv/jailer", "/er"].map((path) => table.ofPath(path).type),
    ["nfs", "tmpfs", "nfs", "nfs"],
  );
});
