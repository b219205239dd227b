import { createHash } from "node:crypto";
import { directorySettings, etagParts } from "../config/core/directory.js";
import { formatHttpDate } from "../http/date.js";
import { ETagPart, fileETag, strongFromMs } from "../http/file-etag.js";
import type { Delivery } from "../plan/plan.js";
import { readSlice } from "../request/body.js";
import { isOutOfDescriptors, type OpenFile } from "../request/files.js";
import { OK } from "../request/module.js";
import type { Request } from "../request/request.js";
import { sharedNameOf } from "./shared-name.js";

/** In base64. */
export function digestOf(request: Request, file: OpenFile, algorithm: "md5" | "sha1"): string {
  const hash = createHash(algorithm);
  for (const chunk of readSlice({ file, start: 0, end: file.info.size })) {
    hash.update(chunk);
    request.exchange.channel.markRunning();
  }
  return hash.digest("base64");
}

function etagOf(request: Request, file: OpenFile, parts: number): string | undefined {
  if (parts === 0) return undefined;
  if (parts & ETagPart.Digest) return `"${digestOf(request, file, "sha1")}"`;
  return (request.inputs.isBefore(strongFromMs(file.info)) ? "W/" : "") + fileETag(parts, file.info);
}

/** Answers with the request's file. `pinned` keeps it in the cache, to be sent in that way. */
export function serveFile(request: Request, pinned?: Delivery): number {
  const { maxRanges, sendfile, mmap } = request.settings(directorySettings);
  const parts = etagParts(request.settings(directorySettings).etag);
  const name = pinned || parts & ETagPart.Digest ? undefined : sharedNameOf(request);
  const sharedFile = name?.fileFor(request);
  const file = sharedFile ?? request.files.open(request.filename ?? "", pinned === "mmap" ? 0 : undefined);
  if (file === "ENOENT") return 404;
  if (typeof file === "string") {
    const isShortage = isOutOfDescriptors(file);
    const cause = isShortage
      ? "out of file descriptors; raise `ulimit -n`"
      : "AH00132: file permissions deny server access";
    request.log("error", "core", `${cause} (${file}): ${request.filename}`);
    return isShortage ? 503 : 403;
  }
  const modifiedSecond = Math.floor(file.info.modifiedMicros / 1e6);
  const etag = etagOf(request, file, parts);
  const { headersOut } = request;
  // RFC 9110 §8.8.2.1: never later than Date.
  headersOut.set("Last-Modified", request.inputs.isBefore(modifiedSecond * 1000) ? 0 : formatHttpDate(modifiedSecond));
  if (etag !== undefined) headersOut.set("ETag", etag);
  headersOut.set("Accept-Ranges", maxRanges > 0 ? "bytes" : "none");
  request.validators = { etags: etag === undefined ? [] : [etag], modifiedSecond };
  const delivery = pinned ?? (sendfile ? "sendfile" : mmap ? "mmap" : "read");
  request.body = { kind: "file", file, delivery, isPinned: pinned !== undefined };
  if (sharedFile) name?.guardResponse(request, parts);
  return OK;
}
