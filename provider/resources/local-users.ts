import { createLockoutRiskFinder, type LockoutRisk } from "../api/lockout-risk.js";
import type { Verdict } from "../api/logins.js";
import { localUsersPath, passwordPaths } from "../api/paths.js";
import { unread, whySuspect } from "../formats/secrets.js";
import type { Kind } from "./kind.js";

interface LocalUser {
  name: string;
  password: string;
}

const passwordsOutOfUse = "SAML is enabled, so local passwords are out of use and are left alone.";
const unifiedManagerEffect =
  "Unified Manager stores admin's password: if it manages this array, enter the new one there";

const passwordStateWords = {
  refused: "does not work",
  unset: "none set",
  unchecked: "not checked",
};

const riskWords: Record<LockoutRisk, string> = {
  "earlier-failures": "The audit log shows earlier ones. `apply` sets the password, and checks then go on.",
  "records-lost":
    "The audit log has lost older records, which may have shown earlier ones. `apply` sets the password, and checks then go on.",
  "log-full": "The audit log is full or nearly so, and would not record it. Make room with `audit prune`.",
  "log-unreadable": "The audit log could not be searched for earlier ones.",
};

interface LiveUser {
  name: string;
  /** What is known of the declared password. It is `unset` if the user has none, and `ignored` if this run does not look. */
  state: Verdict | "unset" | "ignored";
}

export const localUsers: Kind<LocalUser, LiveUser> = {
  name: "localUsers",
  writeOrder: 200,
  needsAdmin: true,

  declared({ localUsers: users = {} }) {
    // Admin goes first, so that a new array is never left without a password longer than needed.
    const entries = Object.entries(users).sort(([a], [b]) => a.localeCompare(b));
    if (entries.length === 0) return undefined;
    return { entries: new Map(entries.map(([name, { password }]) => [name, { name, password }])) };
  },

  async read(array, { wanted, checkPasswords = true, warn, unchecked }) {
    const listed = (await array.get(localUsersPath)).list();
    const { samlEnabled } = await array.connect();
    if (samlEnabled && wanted.size > 0) {
      warn?.(passwordsOutOfUse);
      unchecked?.("passwords-under-saml", "localUsers", passwordsOutOfUse);
    }
    const passwords = array.passwordChecker;
    const findLockoutRisk = createLockoutRiskFinder(array);
    const risks = new Map<string, LockoutRisk>();

    const checkPassword = async ({ name, password }: LocalUser): Promise<LiveUser["state"]> => {
      const entry = listed.find((user) => user.get("userName").text() === name);
      if (samlEnabled) return "ignored";
      if (password !== "" && entry?.find("passwordSet")?.boolean() === false) return "unset";
      const known = passwords.known(name, password);
      if (!checkPasswords && (known !== "refused" || password === unread)) return "ignored";
      if (known) return known;
      const risk = passwords.wasJustSet(name) ? undefined : await findLockoutRisk(name);
      if (!risk) return passwords.check(name, password);
      risks.set(name, risk);
      return "unchecked";
    };

    const live = new Map<string, LiveUser>();
    for (const [name, user] of wanted) {
      const state = await checkPassword(user);
      live.set(name, { name, state });
      const resource = `localUsers.${name}`;
      if (state === "unchecked") unchecked?.("password-lockout-risk", resource, whyUnchecked(risks.get(name)));
      if (state === "ignored" && !samlEnabled)
        unchecked?.("password-check-off", resource, "The password was not checked, since checks are turned off.");
      const suspicion = state === "works" ? whySuspect(user.password) : undefined;
      if (suspicion) warn?.(`The password that ${name} has on the array ${suspicion}. Declare a real one.`);
    }
    return live;
  },

  compare(want, have) {
    if (!want || !have || have.state === "works" || have.state === "ignored") return { differences: [] };
    const isUnchecked = have.state === "unchecked";
    const looser = isUnchecked ? undefined : "array";
    return {
      differences: [
        { field: "password", from: passwordStateWords[have.state], to: "as declared", secret: true, looser },
      ],
      unverified: isUnchecked,
      effects: [
        ...(isUnchecked
          ? ["the password was not checked, since another failed login could lock out; it is simply set"]
          : []),
        `ends the logins of ${want.name}`,
        ...(want.name === "admin" ? [unifiedManagerEffect] : []),
      ],
    };
  },

  write: (array, { name, password }) => array.passwordChecker.set(name, password),
  label: ({ name }) => name,
  // The log does not say whose password was set.
  attribute: ({ path }) => (passwordPaths.includes(path) ? "kind" : undefined),
  // Passwords cannot be read, and a declared one that is wrong would be overwritten.
  export: () => ({}),
};

function whyUnchecked(risk: LockoutRisk | undefined): string {
  const reason = "The password was not checked, since another failed login could lock out.";
  return risk ? `${reason} ${riskWords[risk]}` : reason;
}
