import type { Request } from "../../api/index.js";
import { actions } from "./index.js";

/** Whether an Action takes this handler or media type, which is in lower case. */
export const hasAction = (request: Request, name: string): boolean => request.settings(actions).actions.has(name);
