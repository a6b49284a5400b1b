// The checks of how people and programs log in, and for how long.
import { createHash } from "node:crypto";
import { localUserRoles } from "../../../schema/roles.js";
import type { Facts } from "../facts.js";
import { allOf, doesNotApply, failed, given, passed, unknown, type Judgement } from "../judgement.js";

export const leastPasswordLength = 15;
export const mostTokenDays = 90;

const maxShownBanner = 1500;

/** The SHA-256 of the Standard Mandatory DoD Notice and Consent Banner, with only its letters, in lower case. */
const dodNoticeDigest = "cf016ccf47e1a92dbebe78e268222a0c341574fedfe3ff2989dcbf5b5ce8d7d5";

export function checkAdminPassword({ adminPasswordSet }: Facts): Judgement {
  return given(adminPasswordSet, (isSet) =>
    isSet
      ? passed("admin has a password.")
      : failed("admin has no password.", {
          fix: { localUsers: { admin: { password: { env: "ADMIN_PASSWORD" } } } },
          advice: "Set ADMIN_PASSWORD to the new password. If Unified Manager manages this array, enter it there too.",
        }),
  );
}

export function checkPasswordLength({ minimumPasswordLength, usersWithoutPassword }: Facts): Judgement {
  return allOf([given(minimumPasswordLength, judgeLeastLength), given(usersWithoutPassword, judgeMissingPasswords)]);
}

function judgeLeastLength(length: number): Judgement {
  const seen = `The least length is ${length}.`;
  if (length >= leastPasswordLength) return passed(seen);
  return failed(seen, {
    fix: { passwordPolicy: { minimumLength: leastPasswordLength } },
    advice: "This binds only new passwords, so also set longer ones under `localUsers`.",
  });
}

/** Without a password admin logs in with an empty one. Any other user either does that too, or cannot log in at all. */
function judgeMissingPasswords(users: string[]): Judgement {
  if (users.length === 0) return passed("Every local user has a password.");
  const seen = `No password, or an empty one: ${users.join(", ")}.`;
  const advice = "Give every local user a password under `localUsers`, since an empty one works and looks like none.";
  return users.includes("admin") ? failed(seen, { advice }) : unknown(seen, advice);
}

/** It suggests no lines, since enabling SAML cannot be undone and needs a tested identity provider first. */
export function checkSaml({ samlEnabled }: Facts): Judgement {
  if (samlEnabled) return passed("SAML is enabled.");
  return failed("SAML is not enabled.", {
    advice:
      "Enabling SAML ends password logins, and only NetApp Support can undo it. Follow the steps in docs/saml.md, or waive this rule.",
  });
}

export function checkBasicAuthentication({ basicAuthenticationEnabled, samlEnabled }: Facts): Judgement {
  return given(basicAuthenticationEnabled, (enabled) => {
    if (!enabled) return passed("HTTP Basic is off.");
    if (samlEnabled) return doesNotApply("HTTP Basic is on, but no password works while SAML is enabled.");
    return failed("HTTP Basic is on.", {
      fix: { basicAuthentication: { enabled: false } },
      advice: "Check first that no script depends on HTTP Basic. NetApp's Ansible modules do.",
    });
  });
}

export function checkTokenLife({ tokenDays }: Facts): Judgement {
  return given(tokenDays, (days) => {
    if (days === 0) return passed("Access tokens are off.");
    const seen = `A token may live for ${amount(days, "day")}.`;
    if (days < 0) return unknown(seen);
    if (days <= mostTokenDays) return passed(seen);
    return failed(seen, {
      fix: { accessTokens: { maxDays: mostTokenDays } },
      advice: "Tokens that were made earlier may keep their life. `token revoke` ends all of them.",
    });
  });
}

/** The time may be in minutes or in seconds, so only a number that is enough in both units passes. */
export function checkLockout({ lockout }: Facts): Judgement {
  return given(lockout, ({ maxAttempts, time, mode }) => {
    const whom = mode === "ip" ? " the client's address" : mode === "user" ? " the user" : "";
    const seen =
      maxAttempts > 0
        ? `${amount(maxAttempts, "failed login")} lock out${whom} for a time of ${time}, in a unit that the API does not name.`
        : "Failed logins never lock out.";
    const advice = "We assume that the unit is minutes. Time one lock-out, on an array that nobody needs just then.";
    const allowsTooMany = maxAttempts <= 0 || maxAttempts > 3;
    if (!allowsTooMany && time >= 15) return time >= 15 * 60 ? passed(seen) : unknown(seen, advice);
    const fix = { lockout: { maxAttempts: allowsTooMany ? 3 : maxAttempts, minutes: Math.max(time, 15) } };
    return failed(seen, { fix, advice });
  });
}

export function checkIdleLock({ idleMinutes }: Facts): Judgement {
  return given(idleMinutes, (minutes) =>
    minutes > 0 && minutes <= 15
      ? passed(describeIdleTime(minutes))
      : failed(describeIdleTime(minutes), { fix: { sessions: { idleMinutes: 15 } } }),
  );
}

export function checkIdleEnd({ idleMinutes }: Facts): Judgement {
  return given(idleMinutes, (minutes) =>
    minutes > 0 && minutes <= 5
      ? passed(describeIdleTime(minutes))
      : { status: "cannot-be-met", seen: `${describeIdleTime(minutes)} An array takes no less than 15 minutes.` },
  );
}

export function checkBanner({ banner }: Facts): Judgement {
  return given(banner, (text) => {
    const advice = "Use the DoD's notice, or judge whether this is the text that your organisation prescribes.";
    const characters = Array.from(text.trim().replace(/\s+/g, " "));
    if (characters.length === 0)
      return failed("There is no banner.", {
        fix: { loginBanner: { text: "Authorized use only. Activity on this system is recorded." } },
        advice: "Put in the DoD's notice, or the text that your organisation prescribes.",
      });
    const letters = text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, "");
    if (createHash("sha256").update(letters).digest("hex") === dodNoticeDigest)
      return passed("The banner is the DoD's notice, word for word.");
    const shown = characters.slice(0, maxShownBanner).join("");
    const verb = characters.length > maxShownBanner ? "begins" : "reads";
    return unknown(`The banner is not the DoD's notice. It ${verb} "${shown}"`, advice);
  });
}

export function checkLocalAccounts(): Judgement {
  const names = Object.keys(localUserRoles).join(", ");
  return { status: "cannot-be-met", seen: `Every array has five local users, and none can be removed: ${names}.` };
}

function describeIdleTime(minutes: number): string {
  return minutes > 0 ? `An idle login ends after ${amount(minutes, "minute")}.` : "An idle login never ends.";
}

/** Rounds up, so that a value just past a limit does not read as the limit. */
export function amount(number: number, unit: string): string {
  const rounded = Number.isInteger(number) ? number : Math.ceil(number * 100) / 100;
  return `${rounded} ${unit}${rounded === 1 ? "" : "s"}`;
}
