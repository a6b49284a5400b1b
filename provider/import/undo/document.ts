// Makes the document that puts back what some plans are about to change.
import { groupBy, memoize } from "es-toolkit";
import { Document } from "yaml";
import type { Plan } from "../../../schema/plan.js";
import type { Wave } from "../../../schema/rollout.js";
import { isSecretContent } from "../../../schema/json-schema.js";
import type { DesiredArray } from "../../../schema/desired.js";
import { load, type Loaded } from "../../engine/document.js";
import type { Session } from "../../engine/session.js";
import { asMap, isSameId, mapValues, valueAt, withValueAt, type Properties } from "../../formats/properties.js";
import type { Written } from "../../config/load.js";
import { schemas } from "../../config/validators.js";
import { mapContents } from "../../engine/references.js";
import { getOrCreate } from "../../formats/cache.js";
import { normaliseDn } from "../../formats/dn.js";
import { holdsCredentials } from "../../formats/secrets.js";
import { isUnread, replaceUnread, Variables, type Variable } from "../variables.js";
import { createNode, printDocument } from "../yaml-nodes.js";
import { coverageKey, describeCoverage } from "./coverage.js";
import { findWayBack, type Lost, type Restored } from "./sections.js";

export interface Undo {
  text: string;
  /** What cannot be restored, and why. */
  losses: (Lost & { arrays: string[] })[];
  variables: Variable[];
  /** The arrays that could not be read. If there are any, the text is incomplete. */
  failures: { array: string; message: string }[];
}

interface Entry {
  name: string;
  connection: Properties;
  access: Properties;
}

/** `loaded` needs the option `asWritten`. `movePath` gives the path of a `{ file }` as the new document has to write it. */
export async function makeUndo(
  session: Session,
  plans: Plan[],
  { arrays, waves, written = new Map() }: Loaded,
  movePath: (path: string) => string,
): Promise<Undo> {
  const wwns = new Map(plans.map(({ result }) => [result.name, result.wwn]));
  const outcomes = await session.beforeApply(
    arrays.filter(({ name }) => wwns.has(name)),
    async ({ array, steps }, target) => ({ target, parts: await findWayBack(array, steps), login: array.login }),
  );
  const references = new UndoReferences(written, movePath);
  const findProblem = createChecker();
  const entries: Entry[] = [];
  const lost: (Lost & { array: string })[] = [];

  for (const { name, value: found } of outcomes) {
    if (!found) continue;
    const connection = references.connectionOf(found.target, wwns.get(name), found.login?.current);
    let access: Properties = {};
    for (const part of found.parts) {
      const loss = "reason" in part ? part : await findProblem(part);
      if (loss) lost.push({ ...loss, array: name });
      else if ("path" in part) access = withValueAt(access, part.path, part.value);
    }
    if (access.directoryServers) access.directoryServers = references.withBindPasswords(name, access.directoryServers);
    entries.push({ name, connection, access });
  }

  const document = new Document(undefined, { schema: "failsafe" });
  document.contents = createNode({
    version: 1,
    ...arrange(entries),
    rollout: keepWaves(waves, new Set(wwns.keys())),
    [coverageKey]: describeCoverage(plans),
  });
  const alike = Object.values(groupBy(lost, ({ address, reason }) => `${address}: ${reason}`));
  return {
    text: printDocument(document, ""),
    losses: alike.flatMap((group) =>
      group.slice(0, 1).map(({ address, reason }) => ({ address, reason, arrays: group.map(({ array }) => array) })),
    ),
    variables: references.listVariables(),
    failures: outcomes.flatMap(({ name, error }) => (error ? [{ array: name, message: error.message }] : [])),
  };
}

/** An array may hold a value that no document can. That must not spoil the way back for all the rest. */
function createChecker(): (part: Restored) => Promise<Lost | undefined> {
  const check = memoize(async (sections: string) => {
    const array = { controllers: ["array"], auth: { password: "" }, access: JSON.parse(sections) as unknown };
    const { problems } = await load({ object: { version: 1, arrays: { array } } }, { secrets: false });
    return problems.find(({ severity }) => severity === "error")?.message;
  });
  return async ({ path, value }) => {
    const withPlaceholders = replaceUnread(value, () => ({ env: "SECRET" }));
    const problem = await check(JSON.stringify(withValueAt({}, path, withPlaceholders)));
    if (problem === undefined) return undefined;
    return { address: path.join("."), reason: `A document cannot declare what the array has there now. ${problem}` };
  };
}

/** Arrays that go back to the same sections share a profile, which keeps a fleet's document short. */
function arrange(entries: Entry[]): { profiles?: Properties; arrays: Properties } {
  const withSections = entries.filter(({ access }) => Object.keys(access).length > 0);
  const groups = Object.values(groupBy(withSections, ({ access }) => JSON.stringify(access)));
  const profiles: Properties = {};
  const sectionsOf = new Map<Entry, Properties>();
  for (const group of groups) {
    const profile = `before-${Object.keys(profiles).length + 1}`;
    if (group.length > 1) profiles[profile] = group[0]?.access;
    for (const entry of group)
      sectionsOf.set(entry, group.length > 1 ? { profiles: [profile] } : { access: entry.access });
  }
  return {
    ...(Object.keys(profiles).length > 0 && { profiles }),
    arrays: Object.fromEntries(entries.map((entry) => [entry.name, { ...entry.connection, ...sectionsOf.get(entry) }])),
  };
}

function keepWaves(waves: Wave[] | undefined, names: Set<string>): Wave[] | undefined {
  return waves
    ?.map((wave) => ({ ...wave, arrays: wave.arrays.filter((name) => names.has(name)) }))
    .filter(({ arrays }) => arrays.length > 0);
}

/** Carries connections and secrets over. References stay references, and a secret in plain text becomes a variable. */
class UndoReferences {
  readonly #variables: Variables;
  /** The bind passwords of all arrays as they are written, by URL and account. */
  readonly #bindPasswords = new Map<string, Map<string, unknown>>();

  /** `movePath` gives the path of a `{ file }` as the undo document has to write it. */
  constructor(
    private readonly written: Map<string, Written>,
    private readonly movePath: (path: string) => string,
  ) {
    const inUse = JSON.stringify([...written.values()]).match(/"env":"[^"]*"/g) ?? [];
    this.#variables = new Variables(inUse.join(" "));
    for (const { access } of written.values()) {
      for (const server of Object.values(asMap(valueAt(access, ["directoryServers"])))) {
        const password = valueAt(server, ["bind", "password"]);
        if (password === undefined) continue;
        getOrCreate(this.#bindPasswords, accountOf(server), () => new Map()).set(JSON.stringify(password), password);
      }
    }
  }

  /** The variables that the undo document needs, and the original does not. */
  listVariables(): Variable[] {
    return this.#variables.list();
  }

  /** `working` is the password that the array has taken in this run. */
  connectionOf(target: DesiredArray, wwn: string | undefined, working: string | undefined): Properties {
    const { connection, access } = this.written.get(target.name) ?? {};
    const { controllers, auth, ...others } = asMap(connection);
    const login = chooseLogin(target, asMap(auth), valueAt(access, ["localUsers", "admin", "password"]), working);
    const pinned = { controllers, ...others, wwn, auth: login };
    return asMap(
      mapContents(pinned, schemas.connection, (value, content, path) => {
        const field = String(path.findLast((step) => typeof step === "string"));
        const isSecret = isSecretContent(content) && (field !== "proxy" || holdsCredentials(String(value)));
        return this.#carry(value, isSecret, `array ${field}`, target.name);
      }),
    );
  }

  /** Gives each exported server the bind password that the document has for its URL and account, or else a variable. */
  withBindPasswords(array: string, exported: unknown): Properties {
    const declared = Object.entries(asMap(valueAt(this.written.get(array)?.access, ["directoryServers"])));
    return mapValues(asMap(exported), (server, id) => {
      const alike = declared.filter(([, other]) => accountOf(other) === accountOf(server));
      const own = asMap((alike.find(([other]) => isSameId(other, id)) ?? alike[0])?.[1]);
      const restored = { ...asMap(server), testConnection: own.testConnection };
      const { user, password: unread } = asMap(valueAt(server, ["bind"]));
      if (!isUnread(unread)) return restored;
      // If other arrays have several passwords for one account, nothing tells which of them this array holds.
      const ofFleet = [...(this.#bindPasswords.get(accountOf(server))?.values() ?? [])];
      const { password: known = ofFleet.length === 1 ? ofFleet[0] : undefined, lockoutThreshold } = asMap(own.bind);
      const password =
        known === undefined ? this.#variables.forUnread(unread, array) : this.#carry(known, true, unread.env, array);
      return { ...restored, bind: { user, password, lockoutThreshold } };
    });
  }

  #carry(value: unknown, isSecret: boolean, name: string, array: string): unknown {
    const file = valueAt(value, ["file"]);
    if (typeof file === "string") return { file: this.movePath(file) };
    // The empty password of a new array is no secret.
    return isSecret && typeof value === "string" && value !== "" ? this.#variables.forPlain(value, name, array) : value;
  }
}

/**
 * The undo document declares no password, so `auth` takes over admin's declared one. The one that works now follows it,
 * since the run may stop before it changes the password.
 */
function chooseLogin(target: DesiredArray, auth: Properties, declared: unknown, working?: string): Properties {
  const { username = "admin", token, previousPassword } = target.connection.auth;
  if (declared === undefined || token !== undefined || username !== "admin") return auth;
  const isSet = working === target.access.localUsers?.admin?.password;
  const earlier = working !== undefined && working === previousPassword ? auth.previousPassword : auth.password;
  return { ...auth, password: declared, previousPassword: isSet ? undefined : earlier };
}

/** The same for two servers with one URL and one bind account. A document's URL always has its port. */
function accountOf(server: unknown): string {
  const [url = "", user = ""] = [["url"], ["bind", "user"]].map((path) => valueAt(server, path) as string | undefined);
  const address = url.toLowerCase().replace(/\/$/, "");
  const port = /:\d+$/.test(address) ? "" : address.startsWith("ldaps:") ? ":636" : ":389";
  return JSON.stringify([address + port, normaliseDn(user).toLowerCase()]);
}
