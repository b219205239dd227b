export { coreSettings as default } from "../../request/core-settings.js";
