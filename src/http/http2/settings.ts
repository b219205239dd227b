/** The payload of SETTINGS (RFC 9113 §6.5). */
import { ConnectionError, ErrorCode, MAX_PAYLOAD_BYTES, MAX_WINDOW_BYTES } from "./frames.js";

export enum Setting {
  HeaderTableSize = 1,
  EnablePush = 2,
  MaxConcurrentStreams = 3,
  InitialWindowSize = 4,
  MaxFrameSize = 5,
  MaxHeaderListSize = 6,
  /** RFC 8441 §3. */
  EnableConnectProtocol = 8,
  /** RFC 9218 §2.1. */
  NoRfc7540Priorities = 9,
}

const ENTRY_BYTES = 6;
/** Several times as many as are defined. */
const MAX_ENTRIES = 32;
const FLAGS = [Setting.EnablePush, Setting.EnableConnectProtocol, Setting.NoRfc7540Priorities];

export type Entry = readonly [setting: Setting, value: number];

function check([setting, value]: Entry): void {
  const isFrameSize = value >= MAX_PAYLOAD_BYTES && value < 2 ** 24;
  const isTooWide = setting === Setting.InitialWindowSize && value > MAX_WINDOW_BYTES;
  if (isTooWide || (FLAGS.includes(setting) && value > 1) || (setting === Setting.MaxFrameSize && !isFrameSize))
    throw new ConnectionError(
      isTooWide ? ErrorCode.FlowControl : ErrorCode.Protocol,
      `set ${Setting[setting]} to ${value}`,
    );
}

/** Throws a ConnectionError. */
export function readSettings(bytes: Buffer, start: number, end: number): Entry[] {
  const count = (end - start) / ENTRY_BYTES;
  if (!Number.isInteger(count)) throw new ConnectionError(ErrorCode.FrameSize, "sent SETTINGS of a wrong length");
  if (count > MAX_ENTRIES) throw new ConnectionError(ErrorCode.EnhanceYourCalm, `sent ${count} settings at once`);
  const entries: Entry[] = [];
  for (let at = start; at < end; at += ENTRY_BYTES) entries.push([bytes.readUInt16BE(at), bytes.readUInt32BE(at + 2)]);
  entries.forEach(check);
  return entries;
}

export function writeSettings(entries: readonly Entry[]): Buffer {
  const payload = Buffer.allocUnsafe(entries.length * ENTRY_BYTES);
  let at = 0;
  for (const [setting, value] of entries) at = payload.writeUInt32BE(value, payload.writeUInt16BE(setting, at));
  return payload;
}
