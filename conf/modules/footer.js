import { chunksOf, defineModule, OUTPUT_FILTERS, Stage } from "pinion-httpd";

/** @param {import("pinion-httpd").Body} body */
async function* withFooter(body) {
  yield* chunksOf(body);
  yield Buffer.from("<footer>Served by Pinion</footer>\n");
}

export default defineModule({
  name: "footer",
  summary: "Ends each HTML page with a footer.",
  cacheable: true,
  provides: [
    OUTPUT_FILTERS.provide("FOOTER", {
      stage: Stage.CONTENT,
      apply(request, body) {
        if (!request.contentType?.startsWith("text/html") || request.contentEncoding) return body;
        request.headersOut.unset("ETag"); // It stood for the bytes without the footer.
        return { kind: "stream", segments: withFooter(body) };
      },
    }),
  ],
});
