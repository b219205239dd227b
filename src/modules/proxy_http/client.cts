/** Loaded at the first use, and not by the package's index, which would bring fetch and WebSocket too. */
export = (): typeof import("undici").Client => require("undici/lib/dispatcher/client.js");
