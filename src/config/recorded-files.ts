/** What directives read from the system. The supervisor keeps it in the snapshot, so that every worker reads the same. */
import { asBuffer, toBuffer } from "../http/bytes.js";
import { addressesOfHost } from "../system/accounts.js";
import { blockingVolumeOf } from "../system/find-volume.js";
import type { ConfigFiles } from "./compiler.js";
import type { Snapshot } from "./configuration.js";
import { kindOf, listDirectory, readFile } from "./disk.js";
import { ConfigError } from "./errors.js";

/** A snapshot keeps a directory's names, between slashes, under a path that no directive resolves to. */
const listingKey = (directory: string): string => `${directory}/.`;

/** It only brings a warning, which is not worth a supervisor that hangs with the volume. */
const isLacking = (path: string, kind: "file" | "directory"): boolean =>
  !blockingVolumeOf(path) && kindOf(path) !== kind;

/** Files as the supervisor knows them. A path is lacking only if it is under none of the `roots`. */
export function recordingFiles(snapshot: Snapshot, roots: readonly string[], trustsDirectories = false): ConfigFiles {
  return {
    read(path) {
      const content = snapshot.files.get(path) ?? new Uint8Array(readFile(path));
      snapshot.files.set(path, content);
      return content;
    },
    addressesOf(host) {
      const addresses = snapshot.addresses.get(host) ?? addressesOfHost(host);
      snapshot.addresses.set(host, addresses);
      return addresses;
    },
    list(directory) {
      const key = listingKey(directory);
      if (!snapshot.files.has(key))
        snapshot.files.set(key, new Uint8Array(toBuffer(listDirectory(directory).join("/"))));
      return recordedFiles(snapshot).list(directory);
    },
    lacks: (path, kind) =>
      !(trustsDirectories && kind === "directory") && roots.every((root) => isLacking(root + path, kind)),
  };
}

/** Files as a worker knows them: only those that the supervisor read. */
export const recordedFiles = (snapshot: Snapshot): ConfigFiles => ({
  read(path) {
    const content = snapshot.files.get(path);
    if (!content) throw new ConfigError(`${path} can only be named in the server's configuration`);
    return content;
  },
  addressesOf: (host) => snapshot.addresses.get(host) ?? [],
  list(directory) {
    const names = asBuffer(this.read(listingKey(directory))).toString("latin1");
    return names.match(/[^/]+/g) ?? [];
  },
  lacks: () => false,
});
