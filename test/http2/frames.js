/** HTTP/2 by hand, for what Node's client will not send. */
import { until } from "../support/wait.js";

export const [DATA, HEADERS, RST_STREAM, SETTINGS, GOAWAY] = [0, 1, 3, 4, 7];
export const END_STREAM = 1;
const END_HEADERS = 4;

export function frame(type, flags, id, payload = "") {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(id, 5);
  return head.toString("latin1") + payload;
}

export const PREFACE = `PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${frame(SETTINGS, 0, 0)}`;

/** RFC 7541 §6.2.2, for texts of less than 127 bytes. */
const literal = (field) => `\0${field.map((text) => String.fromCharCode(text.length) + text).join("")}`;

export function head(id, path, fields = {}, flags = END_STREAM) {
  const all = { ":method": "GET", ":scheme": "http", ":authority": "x", ":path": path, ...fields };
  return frame(HEADERS, flags | END_HEADERS, id, Object.entries(all).map(literal).join(""));
}

export const reset = (id, code) => frame(RST_STREAM, 0, id, `\0\0\0${String.fromCharCode(code)}`);

export function framesIn(text) {
  const bytes = Buffer.from(text, "latin1");
  const frames = [];
  for (let at = 0, end; at + 9 <= bytes.length; at = end) {
    end = at + 9 + bytes.readUIntBE(at, 3);
    if (end > bytes.length) break;
    frames.push({ type: bytes[at + 3], id: bytes.readUInt32BE(at + 5), payload: bytes.subarray(at + 9, end) });
  }
  return frames;
}

export const nextFrame = (connection, type, id) =>
  until(
    () => framesIn(connection.received).find((each) => each.type === type && each.id === id),
    `frame ${type} on ${id}`,
  );

export async function converse(t, server, text) {
  const connection = await server.connect();
  t.after(() => connection.socket.destroy());
  connection.send(PREFACE + text);
  return connection;
}

/** A session that lasts for one test. */
export function sessionFor(t, server, options) {
  const session = server.session(options);
  t.after(() => session.destroy());
  return session;
}
