/** The guards that every plan is put to, and that `--allow` can lift. */
export const planGuardNames = [
  "saml-enable",
  "own-access",
  "empty-password",
  "suspect-password",
  "saml-without-tokens",
  "lost-trust",
] as const;

/** The guards that `allow` can lift in Pulumi. Only Pulumi has a state that says which array a resource was on. */
export const guardNames = [...planGuardNames, "other-array"] as const;

export type PlanGuardName = (typeof planGuardNames)[number];
export type GuardName = (typeof guardNames)[number];
