import type { ModuleConfig } from "../declarations.js";
import { directorySettings } from "./directory.js";
import { language } from "./language.js";
import { mpm } from "./mpm.js";
import { sections } from "./sections.js";
import { serverSettings } from "./server.js";

export const CORE_MODULES: readonly ModuleConfig[] = [language, sections, serverSettings, directorySettings, mpm];
