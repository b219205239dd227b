import { defineModule, withoutEffect } from "../../api/index.js";

export default defineModule({
  name: "dav_lock",
  summary: "Locks for WebDAV providers that have none of their own.",
  directives: {
    DavGenericLockDB: withoutEffect("the one provider, dav_fs, uses DavLockDB, as in httpd.", "file", "directory"),
  },
});
