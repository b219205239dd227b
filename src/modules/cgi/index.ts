import { DECLINED, type Directive, defineModule, withoutEffect } from "../../api/index.js";
import { handlerOf } from "../../api/scripts.js";
import { runScript, type Settings } from "./run.js";

const HANDLERS = ["cgi-script", "application/x-httpd-cgi"];

const timeout: Directive<Settings> = {
  summary:
    "How long a script may stay silent before it is ended, with every process that it started. It has as long again to finish if its client leaves.",
  syntax: "time[s|ms]",
  default: "the value of Timeout",
  context: "anywhere",
  read: (args) => ({ timeoutMs: args.durationMs() }),
};

export default defineModule<Settings>({
  name: "cgi",
  aliases: ["cgid"],
  summary:
    "Runs CGI scripts. The response of an nph- script is parsed too, so that it works with any protocol; its interim responses are left out.",
  isOnDemand: "handlers",
  defaults: { timeoutMs: 0, logFile: undefined, maxLogBytes: 10_385_760, maxLoggedBodyBytes: 1024 },
  directives: {
    CGIScriptTimeout: timeout,
    CGIDScriptTimeout: timeout,
    ScriptSock: withoutEffect("scripts are started without a daemon.", "path", "server"),
    ScriptLog: {
      summary:
        "A file that records each failed script, with its request and output, and what scripts write to standard error. As in httpd, it is opened with the rights of User, and holds passwords that requests carry.",
      syntax: "file",
      context: "server",
      read: (args) => ({ logFile: args.path() }),
    },
    ScriptLogBuffer: {
      summary: "How much of a POST's or PUT's body goes into ScriptLog.",
      syntax: "bytes[B|K|M|G]",
      default: "1024",
      context: "server",
      read: (args) => ({ maxLoggedBodyBytes: args.sizeBytes() }),
    },
    ScriptLogLength: {
      summary: "Nothing is added to a ScriptLog that is longer than this.",
      syntax: "bytes[B|K|M|G]",
      default: "10385760",
      context: "server",
      read: (args) => ({ maxLogBytes: args.sizeBytes() }),
    },
  },
  handler: (request, settings) => (HANDLERS.includes(handlerOf(request)) ? runScript(request, settings) : DECLINED),
});
