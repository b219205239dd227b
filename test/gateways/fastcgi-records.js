export const record = (type, text) =>
  Buffer.concat([Buffer.of(1, type, 0, 1, text.length >> 8, text.length, 0, 0), Buffer.from(text, "latin1")]);

export const END = record(3, "\0".repeat(8));
