export { forgetBodyLength, getsBody, hasBody, measuredBody, type Pieces, programInput, scriptUpload } from "./input.js";
export { GatewayFault, type GatewayOutput } from "./output.js";
export { type Program, runProgram } from "./program.js";
export * from "./response.js";
export * from "./variables.js";
