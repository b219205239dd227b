/** `npm run docs`. */
import fs from "node:fs";
import { allModules } from "../config/load.js";
import { directivePage } from "./reference.js";

fs.writeFileSync(new URL("../../../docs/directives.md", import.meta.url), directivePage(await allModules()));
