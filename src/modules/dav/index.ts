import { type Arguments, DECLINED, defineModule, withoutEffect } from "../../api/index.js";
import { refuseReserved } from "../dav_fs/api.js";
import { HANDLER, IS_ON_NOTE, type Settings } from "./settings.js";

function readProvider(args: Arguments): boolean {
  if (args.accept("Off")) return false;
  if (!args.accept("On") && !args.accept("filesystem"))
    args.fail(`Pinion has no DAV provider "${args.word()}"; keep httpd for these URLs`);
  return args.catalog.has("dav_fs") || args.fail("it needs: LoadModule dav_fs_module modules/mod_dav_fs.so");
}

export default defineModule<Settings>({
  name: "dav",
  summary: "WebDAV, classes 1 and 2: lets clients write, list, copy, move and lock files.",
  defaults: { isOn: false, allowsInfinity: false, minTimeoutSeconds: 0, discoversLocks: true },
  idlesByDefault: true,
  directives: {
    Dav: {
      summary:
        "Turns WebDAV on. Any change needs DavLockDB. Unlike httpd's, Off also holds beneath a section that says On.",
      syntax: "On|Off|filesystem",
      default: "Off",
      context: "directory",
      read: (args) => ({ isOn: readProvider(args) }),
    },
    DavBasePath: withoutEffect("the file system provider has no use for it, as in httpd.", "path", "directory"),
    DavDepthInfinity: {
      summary: "Whether PROPFIND may ask for a whole tree.",
      syntax: "On|Off",
      default: "Off",
      context: "anywhere",
      read: (args) => ({ allowsInfinity: args.flag() }),
    },
    DavMinTimeout: {
      summary: "The shortest time for which a lock is granted.",
      syntax: "seconds",
      default: "0",
      context: "anywhere",
      read: (args) => ({ minTimeoutSeconds: args.integer() }),
    },
    DavLockDiscovery: {
      summary: "Whether PROPFIND shows locks.",
      syntax: "On|Off",
      default: "On",
      context: "anywhere",
      read: (args) => ({ discoversLocks: args.flag() }),
    },
  },
  fixups(request, { isOn }) {
    const refusal = isOn ? refuseReserved(request) : DECLINED;
    if (!isOn || refusal || ["GET", "HEAD", "POST"].includes(request.method)) return refusal;
    request.notes.set(IS_ON_NOTE, "1");
    // A proxy or a rewrite rule has sent the request elsewhere.
    if (request.filenameText?.startsWith("/") && request.handler !== "redirect-handler") request.handler = HANDLER;
  },
  handler: (request, settings) =>
    request.handler === HANDLER ? import("./handler.js").then(({ handle }) => handle(request, settings)) : DECLINED,
});
