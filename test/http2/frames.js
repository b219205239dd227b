/** HTTP/2 by hand, for what Node's client will not send. */
import { until } from "../support/wait.js";

export const [DATA, HEADERS, PRIORITY, RST_STREAM, SETTINGS, PING, GOAWAY] = [0, 1, 2, 3, 4, 6, 7];
export const [WINDOW_UPDATE, CONTINUATION, PRIORITY_UPDATE] = [8, 9, 16];
export const END_STREAM = 1;
export const END_HEADERS = 4;

export const uint32 = (value) => Buffer.from(Uint32Array.of(value).buffer).reverse().toString("latin1");

export function frame(type, flags, id, payload = "") {
  const head = Buffer.from([0, 0, 0, type, flags, 0, 0, 0, 0]);
  head.writeUIntBE(payload.length, 0, 3);
  head.writeUInt32BE(id, 5);
  return head.toString("latin1") + payload;
}

export const PREFACE = `PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n${frame(SETTINGS, 0, 0)}`;

/** RFC 7541 §6.2.2, for texts of less than 127 bytes. */
const literal = (field) => `\0${field.map((text) => String.fromCharCode(text.length) + text).join("")}`;

export const block = (fields) => fields.map(literal).join("");

export function head(id, path, fields = {}, flags = END_STREAM) {
  const all = { ":method": "GET", ":scheme": "http", ":authority": "x", ":path": path, ...fields };
  return frame(HEADERS, flags | END_HEADERS, id, block(Object.entries(all)));
}

export const reset = (id, code) => frame(RST_STREAM, 0, id, `\0\0\0${String.fromCharCode(code)}`);

export const widen = (id, bytes) => frame(WINDOW_UPDATE, 0, id, uint32(bytes));

export const initialWindow = (bytes) => frame(SETTINGS, 0, 0, `\0\x04${uint32(bytes)}`);

export function framesIn(text) {
  const bytes = Buffer.from(text, "latin1");
  const frames = [];
  for (let at = 0, end; at + 9 <= bytes.length; at = end) {
    end = at + 9 + bytes.readUIntBE(at, 3);
    if (end > bytes.length) break;
    const [type, flags] = bytes.subarray(at + 3);
    frames.push({ type, flags, id: bytes.readUInt32BE(at + 5), payload: bytes.subarray(at + 9, end) });
  }
  return frames;
}

export const nextFrame = (connection, type, id) =>
  until(
    () => framesIn(connection.received).find((each) => each.type === type && each.id === id),
    `frame ${type} on ${id}`,
  );

/** Resolves to all the frames so far, once the server has acted on all that was sent. */
export async function settled(connection) {
  const pings = () => framesIn(connection.received).filter(({ type }) => type === PING).length;
  // Twice, because content follows the answers to the frames that it came with.
  for (const wanted of [pings() + 1, pings() + 2]) {
    connection.send(frame(PING, 0, 0, "12345678"));
    await until(() => pings() === wanted, "the answer to a PING");
  }
  return framesIn(connection.received);
}

export const contentOn = (frames, stream) =>
  Buffer.concat(frames.filter(({ type, id }) => type === DATA && id === stream).map(({ payload }) => payload));

export const goAwayCode = async (connection) => (await nextFrame(connection, GOAWAY, 0)).payload.readUInt32BE(4);

export const resetCode = async (connection, id) => (await nextFrame(connection, RST_STREAM, id)).payload.readUInt32BE();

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
