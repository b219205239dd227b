/** The properties that the server works out itself. */
import type { Request } from "../../api/index.js";
import { formatHttpDate, formatIsoDate } from "../../http/date.js";
import { strongFromMs } from "../../http/file-etag.js";
import type { Context } from "./context.js";
import type { Property } from "./dead-properties.js";
import { activeLock, lockKind } from "./lock.js";
import { covers, type Lock } from "./lock-table.js";
import { etagOf, isCollection, type Resource } from "./resource.js";
import { DAV, davTag, escapeXml, type Name, tagOf } from "./xml.js";

/** httpd's own property, T or F, which stands for the owner's permission to execute a file. */
export const EXECUTABLE: Name = { uri: "http://apache.org/dav/props/", local: "executable" };
export const EXECUTABLE_BIT = 0o100;

const PROTECTED =
  /^(creationdate|get(content(language|length|type)|etag|lastmodified)|lockdiscovery|resourcetype|supportedlock)$/;

export const isProtected = ({ uri, local }: Name): boolean => uri === DAV && PROTECTED.test(local);

const property = (name: Name, content: string): Property => ({ ...name, xml: tagOf(name, content) });

export const resourceType = (resource: Resource): Property =>
  property({ uri: DAV, local: "resourcetype" }, isCollection(resource) ? davTag("collection") : "");

/** `found` is the request or subrequest that was mapped to the resource. */
export async function liveProperties(
  context: Context,
  locks: readonly Lock[],
  resource: Resource,
  found: Request,
): Promise<Property[]> {
  const { info, path } = resource;
  const file = info?.kind === "file" ? info : undefined;
  const etag = await etagOf(context, found, resource);
  const isWeak = info && context.request.inputs.isBefore(strongFromMs(info));
  const type = file ? found.contentType : info && "httpd/unix-directory";
  const shown = context.settings.discoversLocks ? locks.filter((lock) => covers(lock, path)) : [];
  const values = {
    creationdate: info && formatIsoDate(Math.floor(info.changedMs / 1000)),
    getcontentlength: file && String(file.size),
    getlastmodified: info && formatHttpDate(Math.floor(info.modifiedMicros / 1e6)),
    getetag: etag && (isWeak ? "W/" : "") + etag,
    supportedlock: [true, false].map((isExclusive) => davTag("lockentry", lockKind(isExclusive))).join(""),
    lockdiscovery: shown.map((lock) => activeLock(context, lock)).join(""),
    getcontenttype: type && escapeXml(type),
    getcontentlanguage: (file && escapeXml(found.contentLanguages.join(","))) || undefined,
  };
  const properties = [resourceType(resource)];
  for (const [local, value] of Object.entries(values))
    if (value !== undefined) properties.push(property({ uri: DAV, local }, value));
  if (file) properties.push(property(EXECUTABLE, file.mode & EXECUTABLE_BIT ? "T" : "F"));
  return properties;
}
