import assert from "node:assert/strict";
import fs from "node:fs";
import { it } from "node:test";
import { MountTable } from "../../dist/src/system/mounts.js";

const table = new MountTable();
table.load(`20 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw
21 20 0:40 / /srv/my\\040media rw - autofs auto rw
22 21 0:300 / /srv/my\\040media rw shared:2 master:3 - nfs4 host:/media rw
23 22 0:41 / /srv/my\\040media/tmp rw - tmpfs tmpfs rw
24 20 0:42 / /proc/sys/fs/binfmt_misc rw - autofs systemd-1 rw
`);

it("finds a path's volume, and says whether it may block", () => {
  const paths = ["/", "/srv/my mediator", "/srv/my media", "/srv/my media/a/b", "/srv/my media/tmp/a"];
  assert.deepEqual(
    paths.map((path) => table.ofPath(path)).map(({ type, mayBlock }) => `${type} ${mayBlock}`),
    ["ext4 false", "ext4 false", "nfs4 true", "nfs4 true", "tmpfs false"],
  );
});

it("names the mount point of a device that may block", () => {
  assert.equal(table.blockingOfDevice(0x10002c)?.mountPoint, "/srv/my media");
  assert.equal(table.blockingOfDevice(0x801), undefined);
  assert.equal(table.blockingOfDevice(42), undefined);
});

it("reads this machine's table", () => {
  const own = new MountTable();
  own.refresh();
  const { type, device } = own.ofPath("/proc/self");
  assert.deepEqual([type, device], ["proc", fs.statSync("/proc").dev]);
});
