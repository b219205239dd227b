/** The properties that clients set. A collection's lie within it, so that they go along when it is renamed. */
import { createHash } from "node:crypto";
import type { Disk } from "../../api/disk.js";
import { directoryOf, lastSegment } from "../../http/uri.js";
import { STATE_DIRECTORY } from "../dav_fs/api.js";
import { isCollection, type Resource } from "./resource.js";
import { encodeEntries, readEntries } from "./store.js";
import type { Name } from "./xml.js";

export interface Property extends Name {
  /** The whole element. */
  readonly xml: string;
}

type Owner = Pick<Resource, "path" | "info">;

/** For each resource. */
const MAX_BYTES = 4 << 20;

export const keyOf = ({ uri, local }: Name): string => `${local} ${uri}`;

/** A hash stands for a file's name, which may be as long as a name can be. */
function fileOf(owner: Owner): string {
  if (isCollection(owner)) return `${owner.path}/${STATE_DIRECTORY}/collection.json`;
  const hash = createHash("sha256").update(lastSegment(owner.path), "latin1").digest("hex");
  return `${directoryOf(owner.path)}${STATE_DIRECTORY}/${hash}.json`;
}

export const readProperties = (disk: Disk, owner: Owner): Promise<Property[]> => readEntries(disk, fileOf(owner));

/** Changes the properties only if `first` succeeds, and calls that only once there is room for them. */
export async function writeProperties(
  disk: Disk,
  owner: Owner,
  properties: readonly Property[],
  first: () => Promise<void> = async () => {},
): Promise<void> {
  const file = fileOf(owner);
  if (properties.length === 0) return first().then(() => disk.remove(file));
  const content = encodeEntries(properties, MAX_BYTES, `the properties of ${owner.path}`);
  await disk.makeDirectory(directoryOf(file));
  await disk.withTemporary(file, async (temporary) => {
    await disk.write(temporary, content);
    await first();
    await disk.rename(temporary, file);
  });
}

/** Forgets those of a file that is gone, or that was removed behind the server's back. */
export const forgetProperties = (disk: Disk, path: string): Promise<void> =>
  disk.remove(fileOf({ path, info: undefined }));
