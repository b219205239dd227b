export const DAV_CONFIG = `DavLockDB \${ROOT}/logs/DavLock
<Directory \${ROOT}/htdocs/dav>
  Dav On
  Options Indexes FollowSymLinks
  AllowOverride All
</Directory>
`;

export const lockinfo = (scope = "exclusive") =>
  `<lockinfo xmlns="DAV:"><lockscope><${scope}/></lockscope><locktype><write/></locktype><owner>me</owner></lockinfo>`;

export const update = (content) => `<D:propertyupdate xmlns:D="DAV:" xmlns:z="urn:z">${content}</D:propertyupdate>`;

export const hrefsIn = (text) => [...text.matchAll(/<D:response>\s*<D:href>([^<]*)/g)].map(([, href]) => href);

/** WebDAV's methods, on paths below /dav. */
export function davClient(server) {
  const send = (method, path, headers = {}, body = "") =>
    server.request(`/dav${path}`, { method, headers: { "Content-Length": Buffer.byteLength(body), ...headers }, body });
  const status = async (...request) => (await send(...request)).status;
  const transfer = (method) => (from, to, headers) =>
    status(method, from, { Destination: `http://localhost/dav${to}`, ...headers });
  return {
    send,
    status,
    put: (path, body, headers) => status("PUT", path, headers, body),
    copy: transfer("COPY"),
    move: transfer("MOVE"),
    list: async (path, Depth = "1") => hrefsIn((await send("PROPFIND", path, { Depth })).text),
    set: (path, properties, headers) =>
      send("PROPPATCH", path, headers, update(`<D:set><D:prop>${properties}</D:prop></D:set>`)),
    properties: async (path) => (await send("PROPFIND", path, { Depth: "0" })).text,
    /** Resolves to the token in its angle brackets, or to the status of a refusal. */
    async lock(path, headers, scope) {
      const answer = await send("LOCK", path, headers, lockinfo(scope));
      return answer.headers["lock-token"] ?? answer.status;
    },
  };
}
