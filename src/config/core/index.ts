import type { ModuleConfig } from "../declarations.js";
import { directorySettings } from "./directory.js";
import { language } from "./language.js";
import { mpm } from "./mpm.js";
import { protocolSettings } from "./protocol.js";
import { sections } from "./sections.js";
import { serverSettings } from "./server.js";
import { statusSettings } from "./status.js";

export const CORE_MODULES: readonly ModuleConfig[] = [
  language,
  sections,
  serverSettings,
  protocolSettings,
  directorySettings,
  statusSettings,
  mpm,
];
