/** A read-only FUSE volume of one directory, which can be made slow or silent. The layouts are linux/fuse.h's. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import { constants } from "node:os";

const OP = { LOOKUP: 1, GETATTR: 3, OPEN: 14, READ: 15, RELEASE: 18, FLUSH: 25, INIT: 26, OPENDIR: 27, READDIR: 28 };
/** FORGET, INTERRUPT and BATCH_FORGET. */
const UNANSWERED = [2, 36, 42];
const HEAD_BYTES = 40;
const ROOT = 1;

/** Little-endian numbers of 32 bits, by their offsets. */
function struct(bytes, fields) {
  const buffer = Buffer.alloc(bytes);
  for (const [at, value] of Object.entries(fields)) buffer.writeUInt32LE(value, Number(at));
  return buffer;
}

export class FuseVolume {
  delayMs = 0;
  /** The kinds of call, such as "READ", that are taken and not answered. */
  #hung = new Set();
  #held = [];
  /** Opened and not yet released. */
  openFiles = 0;

  /** `files` maps names to their contents. Its times are all 0, and the kernel may remember no attributes. */
  constructor(files) {
    this.files = files;
  }

  async mount(at) {
    this.at = at;
    fs.mkdirSync(at, { recursive: true });
    this.fd = fs.openSync("/dev/fuse", "r+");
    const options = "fd=3,rootmode=40000,user_id=0,group_id=0,allow_other";
    const stdio = ["ignore", "ignore", "inherit", this.fd];
    const [status] = await once(spawn("mount", ["-i", "-t", "fuse", "-o", options, "test", at], { stdio }), "exit");
    if (status !== 0) throw new Error("the FUSE volume could not be mounted");
    this.ended = this.#serve();
    return this;
  }

  async unmount() {
    this.recover();
    await once(spawn("umount", ["-i", "-f", "-l", this.at], { stdio: "inherit" }), "exit");
    await this.ended;
    fs.closeSync(this.fd);
  }

  get heldCalls() {
    return this.#held.length;
  }

  hang(kinds = Object.keys(OP)) {
    this.#hung = new Set(kinds.map((kind) => OP[kind]));
  }

  recover() {
    this.#hung.clear();
    for (const request of this.#held.splice(0)) this.#reply(request);
  }

  async #serve() {
    const buffer = Buffer.alloc(1 << 17);
    for (;;) {
      const length = await new Promise((done) => fs.read(this.fd, buffer, (error, n) => done(error?.code ?? n)));
      if (length === "ENOENT" || length === "EINTR") continue;
      if (typeof length === "string") return;
      const request = Buffer.from(buffer.subarray(0, length));
      const operation = request.readUInt32LE(4);
      if (this.#hung.has(operation)) this.#held.push(request);
      else if (UNANSWERED.includes(operation)) continue;
      else if (this.delayMs) setTimeout(() => this.#reply(request), this.delayMs);
      else this.#reply(request);
    }
  }

  #reply(request) {
    const answer = this.#answer(request.readUInt32LE(4), request.readUInt32LE(16), request.subarray(HEAD_BYTES));
    const body = typeof answer === "string" ? Buffer.alloc(0) : answer;
    const head = struct(16, { 0: 16 + body.length, 4: body === answer ? 0 : -constants.errno[answer] >>> 0 });
    request.copy(head, 8, 8, 16);
    try {
      fs.writeSync(this.fd, Buffer.concat([head, body]));
    } catch {
      // The volume is gone, or the caller is.
    }
  }

  #content(node) {
    return Buffer.from(Object.values(this.files)[node - ROOT - 1]);
  }

  #attributes(node) {
    const [size, mode] = node === ROOT ? [0, 0o40755] : [this.#content(node).length, 0o100644];
    return struct(88, { 0: node, 8: size, 60: mode, 64: 1 });
  }

  #entries(from) {
    const entries = Object.keys(this.files).map((name, index) => {
      const entry = struct(24 + 8 * Math.ceil(name.length / 8), { 0: ROOT + 1 + index, 8: index + 1, 16: name.length });
      entry.write(name, 24);
      return entry;
    });
    return Buffer.concat(entries.slice(from, from + 10));
  }

  /** Bytes, or an error's code. */
  #answer(operation, node, body) {
    switch (operation) {
      case OP.INIT:
        return struct(64, { 0: 7, 4: 31, 8: 1 << 17, 20: 4096 });
      case OP.LOOKUP: {
        const found = ROOT + 1 + Object.keys(this.files).indexOf(body.toString("latin1", 0, body.length - 1));
        return found === ROOT ? "ENOENT" : Buffer.concat([struct(40, { 0: found }), this.#attributes(found)]);
      }
      case OP.GETATTR:
        return Buffer.concat([Buffer.alloc(16), this.#attributes(node)]);
      case OP.OPEN:
        this.openFiles++;
        return Buffer.alloc(16);
      case OP.OPENDIR:
        return Buffer.alloc(16);
      case OP.READ:
        return this.#content(node).subarray(body.readUInt32LE(8), body.readUInt32LE(8) + body.readUInt32LE(16));
      case OP.READDIR:
        return this.#entries(body.readUInt32LE(8));
      case OP.RELEASE:
        this.openFiles--;
        return Buffer.alloc(0);
      case OP.FLUSH:
        return Buffer.alloc(0);
      default:
        return "ENOSYS";
    }
  }
}
