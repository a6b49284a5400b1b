export { AccessDocument, type AccessDocumentArgs } from "./program/access-document.js";
export type { Connection } from "./program/args.js";
export * from "./program/resources.js";
