import { DECLINED, defineModule } from "pinion-httpd";

export default defineModule({
  name: "lines",
  summary: "Answers with the request's body, with its lines numbered.",
  cacheable: true,
  defaults: { first: 1 },
  directives: {
    FirstLineNumber: {
      summary: "The number of the first line.",
      syntax: "number",
      context: "directory",
      read: (args) => ({ first: args.integer() }),
    },
  },
  handler(request, { first }) {
    if (request.handler !== "number-lines") return DECLINED;
    if (request.method !== "POST") return 405;
    async function* numbered() {
      const decoder = new TextDecoder();
      let number = first;
      yield `${number} `;
      for await (const bytes of request.readBody()) {
        yield decoder.decode(bytes, { stream: true }).replaceAll("\n", () => `\n${++number} `);
      }
      yield decoder.decode();
    }
    return request.send(numbered(), "text/plain; charset=utf-8");
  },
});
