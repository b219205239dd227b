export { authnCore as default } from "../../api/auth/realm.js";
