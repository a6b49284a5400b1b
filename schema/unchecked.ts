/** The kinds of gap in what a run checks. Waivers name them, so none may be renamed. docs/safety.md explains each. */
export const uncheckedCodes = [
  "nothing-declared",
  "empty-value",
  "directory-test-off",
  "directory-test-failed",
  "directory-not-tested",
  "password-check-off",
  "password-lockout-risk",
  "passwords-under-saml",
  "password-unreadable",
  "placeholder-password",
  "no-admin-password",
  "audit-log-full",
  "controller-unreachable",
  "server-certificate-unread",
  "certificate-reload",
  "certificate-key",
  "case-flags-disagree",
  "legacy-interface-unknown",
  "ssh-one-controller",
  "second-identity-provider",
  "stale-data",
  "no-final-check",
] as const;

export type UncheckedCode = (typeof uncheckedCodes)[number];
