import { protocolSettings } from "../config/core/protocol.js";
import type { Request } from "../request/request.js";

export const mergesTrailers = (request: Request): boolean => request.settings(protocolSettings).mergesTrailers;
