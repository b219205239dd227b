export { davFs as default } from "./api.js";
