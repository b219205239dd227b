/** The build copies it, so that no thread loads node:http for it. */
export { STATUS_CODES } from "node:http";
