/** The guards that `--allow`, or `allow` in Pulumi, can lift. */
export const guardNames = ["saml-enable", "own-access", "empty-password", "suspect-password"] as const;

export type GuardName = (typeof guardNames)[number];
