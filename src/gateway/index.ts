export { connectToGateway, readSocket } from "./connection.js";
export { forgetBodyLength, gatewayInput, hasBody, measuredBody, type Pieces, sendPieces } from "./input.js";
export { GatewayFault, GatewayOutput } from "./output.js";
export { type Program, runProgram } from "./program.js";
export {
  applyGatewayHead,
  fieldOf,
  type GatewayHead,
  overrideGatewayError,
  readGatewayHead,
  redirectLocally,
  relayGatewayResponse,
} from "./response.js";
export { escapeForShell, gatewayVariables, type Variables } from "./variables.js";
