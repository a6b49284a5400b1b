import type { Static } from "@sinclair/typebox";
import { allOptional, fields } from "./fields.js";
import { sectionsAsWritten } from "./identity-sections.js";
import { sections } from "./sections.js";

/** The sections of one array, once its profiles are merged. A section left out is not managed. */
export const mergedAccess = fields(allOptional(sections), { "x-rule": "access" });

export type MergedAccess = Static<typeof mergedAccess>;

/** The sections as a document writes them, with the keys that only merging reads. */
export const access = fields(allOptional({ ...sections, ...sectionsAsWritten }));

export type Access = Static<typeof access>;
