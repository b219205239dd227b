import { defineModule, REQUIREMENTS } from "pinion-httpd";

export default defineModule({
  name: "tenant",
  summary: "Admits the tenants that a gateway in front names in X-Tenant.",
  cacheable: true,
  provides: [
    REQUIREMENTS.provide("tenant", (args) => {
      const admitted = args.oneOrMore();
      return (request) => {
        const tenant = request.headersIn.get("X-Tenant");
        return tenant !== undefined && admitted.includes(tenant) ? "granted" : "denied";
      };
    }),
  ],
});
