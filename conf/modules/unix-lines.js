import { defineModule, INPUT_FILTERS } from "pinion-httpd";

/** @param {AsyncIterable<Uint8Array>} body */
async function* withoutReturns(body) {
  for await (const bytes of body) yield bytes.filter((byte) => byte !== 13);
}

export default defineModule({
  name: "unix_lines",
  summary: "Takes the carriage returns out of a request's body.",
  cacheable: true,
  provides: [
    INPUT_FILTERS.provide("UNIX_LINES", {
      apply(request, body) {
        request.headersIn.set("Content-Length", undefined);
        return withoutReturns(body);
      },
    }),
  ],
});
