import fs from "node:fs";
import os from "node:os";
import path from "node:path";

/** Monday, 15 January 2024, noon: the time of every file that a test writes, unless it says otherwise. */
export const FILE_TIME = Date.UTC(2024, 0, 15, 12) / 1000;

/** A temporary ServerRoot that any user can read. */
export class Site {
  root = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), "pinion-test-")));

  /** A file's content is text, bytes or `{ link: target }`. A name that ends in "/" is a directory. */
  constructor(files = {}) {
    fs.chmodSync(this.root, 0o755);
    for (const [name, content] of Object.entries({ "htdocs/": "", "logs/": "", ...files })) this.write(name, content);
  }

  path(name) {
    return path.join(this.root, name);
  }

  write(name, content, second = FILE_TIME) {
    const file = this.path(name);
    fs.mkdirSync(name.endsWith("/") ? file : path.dirname(file), { recursive: true });
    if (name.endsWith("/")) return;
    if (typeof content.link === "string") return fs.symlinkSync(content.link, file);
    fs.writeFileSync(file, content, { mode: content.slice(0, 2).toString() === "#!" ? 0o755 : 0o644 });
    fs.utimesSync(file, second, second);
  }

  /** Empty if there is no such file. */
  read(name) {
    return fs.existsSync(this.path(name)) ? fs.readFileSync(this.path(name), "utf8") : "";
  }

  remove(name = "") {
    fs.rmSync(this.path(name), { recursive: true, force: true });
  }
}
