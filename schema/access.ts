import type { Static } from "@sinclair/typebox";
import { allOptional, fields } from "./fields.js";
import { sections } from "./sections.js";

/** The sections of one array, once its profiles are merged. A section left out is not managed. */
export const access = fields(allOptional(sections), { "x-rule": "access" });

export type Access = Static<typeof access>;
