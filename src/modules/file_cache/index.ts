import { DECLINED, type Directive, defineModule, overlay, serveFile } from "../../api/index.js";

interface Settings {
  readonly files: ReadonlyMap<string, "sendfile" | "mmap">;
}

const keep = (delivery: "sendfile" | "mmap", summary: string): Directive<Settings> => ({
  summary,
  syntax: "file ...",
  context: "server",
  read(args) {
    const paths = args.oneOrMore(() => args.path());
    for (const path of paths) args.expect(path, "file");
    return { files: new Map(paths.map((path) => [path, delivery])) };
  },
});

export default defineModule<Settings>({
  name: "file_cache",
  summary: "Keeps named files in the cache from their first request on. Unlike httpd, it notices when they change.",
  idlesByDefault: true,
  defaults: { files: new Map() },
  merge: { files: overlay },
  directives: {
    CacheFile: keep("sendfile", "Files that are never evicted from the cache, and go out by sendfile if large."),
    MMapFile: keep("mmap", "Files that are never evicted from the cache, and are mapped into memory."),
  },
  order: { handler: 10 },
  handler(request, { files }) {
    if (files.size === 0 || request.file?.kind !== "file" || request.pathInfo !== "") return DECLINED;
    const delivery = files.get(request.filename ?? "");
    if (!delivery) return DECLINED;
    return request.method === "GET" || request.method === "HEAD" ? serveFile(request, delivery) : DECLINED;
  },
});
