import * as santricity from "santricity-access";

const fleet = new santricity.AccessDocument("fleet", { file: "access.yaml" });

// Each array's WWN, and its controllers' metadata for the identity provider.
export const arrays = fleet.arrays;
