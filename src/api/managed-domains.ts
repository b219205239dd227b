export * from "../config/managed-domains.js";
