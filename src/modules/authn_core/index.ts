export { authnCore as default } from "../../request/auth/realm.js";
