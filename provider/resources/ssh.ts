// SSH logins to the controllers. Each controller has its own two switches and the keys are the array's, but one call
// reads all of it and one call writes all of it.
import type { Section } from "../../schema/desired.js";
import type { Difference } from "../../schema/report.js";
import type { ArrayClient } from "../api/client.js";
import { advising, ArrayError } from "../api/errors.js";
import { readControllerPositions } from "../api/inventory.js";
import { holdsOnlyPublicKeys, keysIn, noKeys, type AuthorizedKey } from "../formats/authorized-keys.js";
import { readWhereSupported } from "./firmware.js";
import { singleEntry, singleEntryKey, type Kind } from "./kind.js";

const path = "ssh/enable-ssh-mfa";

const switches = ["enabled", "requireKeyAndPassword"] as const;
type Switch = (typeof switches)[number];

/** The position of each switch that lets more people in. */
const looserPosition: Record<Switch, boolean> = { enabled: true, requireKeyAndPassword: false };

const nobodyCanLogIn =
  "nobody can log in over SSH, not even NetApp Support, since a key is required and the array has none";

const onlyOneController = "The array gave the SSH switches of only one controller. Check that the other is running.";

const writeCouldResetOther = `${onlyOneController} Until then nothing is written here, since a write could reset its switches.`;

/** As declared, except that a list without keys is the empty text. */
type DeclaredSsh = Section<"ssh">;

interface ControllerSwitches {
  /** The array's id for the controller. */
  ref: string;
  /** `a` or `b`. It is `ref` if the controller's slot was not read. */
  name: string;
  enabled: boolean;
  /** Undefined if the array does not say. */
  requireKeyAndPassword?: boolean;
}

interface LiveSsh {
  controllers: ControllerSwitches[];
  /** Undefined if the reply has no such field. */
  authorizedKeys?: string;
  /** The array has, or may have, a controller that `controllers` leaves out. */
  lacksController?: boolean;
}

export const ssh: Kind<DeclaredSsh, LiveSsh> = {
  name: "ssh",
  writeOrder: 1600,
  apiWords: { path, fieldNames: ["enableSshMfa", "controllerRef", "enableSsh", "mfaEnabled", "authorizedKeys"] },

  declared({ ssh: section = {} }) {
    if (Object.values(section).every((value: unknown) => value === undefined)) return undefined;
    return singleEntry(section.authorizedKeys === noKeys ? { ...section, authorizedKeys: "" } : section);
  },

  async read(array, { wanted, warn, unchecked, notApplicable }) {
    const want = wanted.get(singleEntryKey);
    const [found] = (await readWhereSupported(array, "ssh", { notApplicable }, () => readSsh(array))).values();
    if (!found) return new Map();
    const have = await withControllerNames(array, found, want);
    if (want && have.lacksController) unchecked?.("ssh-one-controller", "ssh", onlyOneController);
    if (!want) for (const warning of exportWarnings(have)) warn?.(warning);
    return new Map([[singleEntryKey, have]]);
  },

  compare(want = {}, have) {
    if (!have) return { differences: [] };
    const after = withDeclared(want, have);
    const needsKey = after.controllers.some(({ enabled, requireKeyAndPassword }) => enabled && requireKeyAndPassword);
    return {
      differences: [...switchDifferences(want, have), ...keyDifferences(want, have)],
      effects: needsKey && keysIn(after.authorizedKeys ?? "").length === 0 ? [nobodyCanLogIn] : [],
      refusal: have.lacksController ? writeCouldResetOther : undefined,
    };
  },

  async write(array, want, have = { controllers: [] }) {
    if (have.lacksController) throw new ArrayError("refused", writeCouldResetOther);
    // Everything is sent, since the array may reset a switch or drop the keys if they are left out.
    const { controllers, authorizedKeys } = withDeclared(want, have);
    const enableSshMfa = controllers.map(({ ref, enabled, requireKeyAndPassword }) => ({
      controllerRef: ref,
      enableSsh: enabled,
      mfaEnabled: requireKeyAndPassword,
    }));
    const advice = "Check that both controllers are running, and that there is a key if one is required.";
    await advising(advice, array.post(path, { body: { enableSshMfa, authorizedKeys } }));
  },

  attribute: (write) => (write.path === path ? "entry" : undefined),

  export(entries) {
    const have = entries.get(singleEntryKey);
    if (!have) return {};
    const section: DeclaredSsh = {};
    for (const name of switches) {
      const position = have.controllers[0]?.[name];
      if (position !== undefined && !isUneven(name, have) && !have.lacksController) section[name] = position;
    }
    const { authorizedKeys = "" } = have;
    if (keysIn(authorizedKeys).length === 0) section.authorizedKeys = noKeys;
    else if (holdsOnlyPublicKeys(authorizedKeys)) section.authorizedKeys = authorizedKeys.replace(/\r\n?/g, "\n");
    return { ssh: section };
  },
};

async function readSsh(array: ArrayClient): Promise<LiveSsh> {
  const reply = await array.get(path);
  const controllers = reply
    .get("enableSshMfa")
    .list()
    .map((entry) => {
      const ref = entry.get("controllerRef").text();
      const requireKeyAndPassword = entry.find("mfaEnabled")?.boolean();
      return { ref, name: ref, enabled: entry.get("enableSsh").boolean(), requireKeyAndPassword };
    });
  if (controllers.length === 0)
    throw new ArrayError("bad-reply", `The reply to GET ${path} lists no controller. Check that they are running.`);
  return { controllers, authorizedKeys: reply.find("authorizedKeys")?.text() };
}

/** The list of controllers is a long reply, so it is read only if a controller has to be named or may be missing. */
async function withControllerNames(array: ArrayClient, have: LiveSsh, want: DeclaredSsh = {}): Promise<LiveSsh> {
  const mayLackOne = have.controllers.length < 2;
  if (!mayLackOne && switchDifferences(want, have).length === 0) return have;
  const names = await readControllerPositions(array);
  const controllers = have.controllers
    .map((controller) => ({ ...controller, name: names.get(controller.ref) ?? controller.ref }))
    .sort((one, other) => one.name.localeCompare(other.name));
  return { ...have, controllers, lacksController: mayLackOne && names.size !== have.controllers.length };
}

/** The settings after a write. Keys that do not differ stay exactly as they were read. */
function withDeclared(want: DeclaredSsh, have: LiveSsh): LiveSsh {
  return {
    controllers: have.controllers.map((controller) => ({
      ...controller,
      enabled: want.enabled ?? controller.enabled,
      requireKeyAndPassword: want.requireKeyAndPassword ?? controller.requireKeyAndPassword,
    })),
    authorizedKeys: keyDifferences(want, have).length > 0 ? want.authorizedKeys : have.authorizedKeys,
  };
}

function switchDifferences(want: DeclaredSsh, have: LiveSsh): Difference[] {
  return switches.flatMap((field) =>
    have.controllers.flatMap((controller): Difference[] => {
      const [from = null, to] = [controller[field], want[field]];
      if (to === undefined || to === from) return [];
      const looser = to === looserPosition[field] ? "document" : "array";
      return [{ field, controller: controller.name, from, to, looser }];
    }),
  );
}

/** Keys compare as a set, so order, line endings, blank lines and lines of comment make no difference. */
function keyDifferences(want: DeclaredSsh, have: LiveSsh): Difference[] {
  if (want.authorizedKeys === undefined) return [];
  const byIdentity = (text = ""): Map<string, AuthorizedKey> => new Map(keysIn(text).map((key) => [key.identity, key]));
  const [declared, held] = [byIdentity(want.authorizedKeys), byIdentity(have.authorizedKeys)];
  return [...new Map([...held, ...declared])]
    .sort(([one], [other]) => (one < other ? -1 : 1))
    .flatMap(([identity, { fingerprint }]): Difference[] => {
      const [from = null, to = null] = [held.get(identity)?.description, declared.get(identity)?.description];
      if (from === to) return [];
      // If both sides have the key, only its comment differs, which lets nobody in.
      const looser = from === null ? "document" : to === null ? "array" : undefined;
      return [{ field: "authorizedKeys", subject: `key ${fingerprint}`, from, to, looser }];
    });
}

function isUneven(name: Switch, { controllers }: LiveSsh): boolean {
  return new Set(controllers.map((controller) => controller[name])).size > 1;
}

/** What a document cannot say about the array's settings. */
function exportWarnings(have: LiveSsh): string[] {
  const warnings = switches
    .filter((name) => isUneven(name, have))
    .map(
      (name) => `ssh.${name} is left out, since the controllers differ in it. Declare the value that both should have.`,
    );
  if (have.lacksController) warnings.push(`The SSH switches are left out. ${onlyOneController}`);
  if (holdsOnlyPublicKeys(have.authorizedKeys ?? "")) return warnings;
  const advice = "Look at them in System Manager, or declare the keys that the array should have.";
  return [...warnings, `ssh.authorizedKeys is left out, since not all of its lines are public keys. ${advice}`];
}
