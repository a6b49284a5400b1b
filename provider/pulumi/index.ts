// What a Pulumi program gets from `santricity-access`.
export { AccessDocument, type AccessDocumentArgs } from "./program/access-document.js";
export type { Connection } from "./program/args.js";
export * from "./program/resources.js";
export {
  getAccess,
  getArray,
  getReview,
  type GetAccessArgs,
  type GetArrayArgs,
  type GetReviewArgs,
} from "./program/functions.js";
export type { GetAccessResult, GetArrayResult, GetReviewResult } from "./functions/definitions.js";
