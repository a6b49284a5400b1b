import type { Static } from "@sinclair/typebox";
import { sections, sectionsAsWritten } from "./sections.js";
import { optionalFields } from "./fields.js";

/** The sections of one array, once its profiles are merged. A section left out is not managed. */
export const mergedAccess = optionalFields(sections, undefined, { "x-rule": "access" });

export type MergedAccess = Static<typeof mergedAccess>;

/** The sections as a document writes them, with the keys that only merging reads. */
export const access = optionalFields({ ...sections, ...sectionsAsWritten });

export type Access = Static<typeof access>;
