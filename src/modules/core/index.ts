export { coreSettings as default } from "../../api/index.js";
