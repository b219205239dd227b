/** Hears both sides of a connection, and fails on what RFC 9113 forbids a server, whatever its client has done. */
import assert from "node:assert/strict";
import { HpackDecoder } from "#src/http/http2/hpack-decoder.js";
import { bytesOf } from "../inputs.js";
import * as wire from "./wire.js";

const INITIAL_WINDOW_BYTES = 65_535;

export class Referee {
  /** The server's frames. */
  frames = [];
  /** By id, each stream that the client has sent HEADERS on. */
  streams = new Map();
  lastStreamId = Number.POSITIVE_INFINITY;
  windowBytes = INITIAL_WINDOW_BYTES;
  /** Content may have been sent under any initial size that the client has stated. */
  initialWindowBytes = undefined;
  unread = "";
  magicBytes = wire.MAGIC.length;
  decoder = new HpackDecoder();

  fromClient(text) {
    const { frames, rest } = wire.readFrames(this.unread + text.slice(this.magicBytes));
    this.magicBytes = Math.max(0, this.magicBytes - text.length);
    this.unread = rest;
    for (const { type, id, payload } of frames) {
      const stream = this.streams.get(id);
      if (type === wire.HEADERS && !stream) this.streams.set(id, { content: "", grantedBytes: 0 });
      else if (type === wire.SETTINGS) this.onSettings(payload);
      else if (type === wire.WINDOW_UPDATE && id === 0) this.windowBytes += wire.read31(payload);
      else if (type === wire.WINDOW_UPDATE && stream) stream.grantedBytes += wire.read31(payload);
    }
  }

  onSettings(payload) {
    const sizes = (payload.match(/.{6}/gs) ?? [])
      .filter((entry) => entry.startsWith("\0\x04"))
      .map((entry) => wire.read31(entry, 2));
    this.initialWindowBytes = Math.max(
      this.initialWindowBytes ?? (sizes.length > 0 ? 0 : INITIAL_WINDOW_BYTES),
      ...sizes,
    );
  }

  fromServer(text) {
    const { frames, rest } = wire.readFrames(text);
    assert.equal(rest, "", "a frame is cut short or too long");
    for (const frame of frames) {
      if (this.frames.push(frame) === 1) assert.equal(frame.type, wire.SETTINGS);
      this.judge(frame);
    }
  }

  judge({ type, flags, id, payload }) {
    const stream = this.streams.get(id);
    if (type === wire.WINDOW_UPDATE) assert.ok(payload.length === 4 && wire.read31(payload) > 0);
    else if (type === wire.RST_STREAM) {
      assert.ok(id % 2 === 1 && id <= Math.max(...this.streams.keys()), `reset the idle stream ${id}`);
      if (stream) stream.resetCode ??= wire.read31(payload);
    } else if (type === wire.HEADERS || type === wire.DATA) {
      assert.ok(
        stream && !stream.hasEnded && stream.resetCode === undefined,
        `wrote on stream ${id}, which is not open`,
      );
      assert.ok(id <= this.lastStreamId, "answered a stream that GOAWAY had left out");
      if (type === wire.HEADERS) this.onHeaders(stream, payload);
      else this.onContent(stream, payload);
      stream.hasEnded = (flags & wire.END_STREAM) !== 0;
      if (stream.hasEnded && type === wire.DATA)
        assert.equal(stream.content.length, stream.size ?? stream.content.length);
    } else {
      assert.ok(id === 0 && [wire.SETTINGS, wire.PING, wire.GOAWAY].includes(type));
      if (type !== wire.GOAWAY) return;
      assert.ok(wire.read31(payload) <= this.lastStreamId, "GOAWAY's last stream rose");
      this.lastStreamId = wire.read31(payload);
    }
  }

  onHeaders(stream, block) {
    assert.ok(!(stream.status >= 200), "a second response");
    const fields = this.decoder.decode(bytesOf(block), 0, block.length, Number.POSITIVE_INFINITY);
    const length = fields.find(({ name }) => name === "content-length");
    assert.equal(fields[0].name, ":status");
    stream.status = Number(fields[0].value);
    stream.size = length && Number(length.value);
  }

  onContent(stream, payload) {
    assert.ok(stream.status >= 200, "content before its head");
    stream.content += payload;
    this.windowBytes -= payload.length;
    assert.ok(this.windowBytes >= 0, "overran the connection's window");
    assert.ok(stream.content.length <= this.initialWindowBytes + stream.grantedBytes, "overran a stream's window");
  }
}
