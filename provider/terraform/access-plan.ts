// Plans an `eseries_access` on its array. Terraform's plan, its second plan during the apply, and the write all come here, so
// they agree. Terraform stops if a value that the first plan knew differs in the second, and the digests make use of that.
import type { Desired, DesiredArray } from "../../schema/desired.js";
import type { Plan } from "../../schema/plan.js";
import type { Change } from "../../schema/report.js";
import { exportGrants } from "../engine/live-values.js";
import { digestOf } from "../engine/plan.js";
import { addressOf, certificatesOutOfReach, reviewedPartOf } from "../engine/plan-effects.js";
import type { Turn } from "../engine/turn.js";
import { isMap, valueAt } from "../formats/properties.js";
import { standIn } from "../formats/secrets.js";
import { isOtherArray } from "./access-read.js";
import { allowedBy, managedBy, recall, sectionsOf } from "./access-values.js";
import { holdsUnknown, type ArrayNote } from "./arrays.js";
import type { Stored, Values } from "./provider-types.js";

/** What a resource is to become. `array` has the sections of `config` that are known. */
export interface Intent {
  array: DesiredArray;
  prior: Stored;
  config: Values;
  /** A refresh has just found the stored bind passwords in order. */
  isInSync?: boolean;
}

/** The sections by which a change to another one is judged. */
const sectionsForGuards = /^(directoryServers|saml|localUsers|accessTokens|trust|serverCertificates)/;

/** The sections that cannot be planned yet. */
export function unknownSections(config: Values): string[] {
  const sections = sectionsOf(config);
  const unknown = Object.keys(sections).filter((name) => holdsUnknown(sections[name]));
  // These two decide together which CAs stay.
  const trust = ["trustedCertificates", "trustStore"];
  const isTrustUnknown = trust.some((name) => unknown.includes(name));
  return Object.keys(sections).filter((name) => unknown.includes(name) || (isTrustUnknown && trust.includes(name)));
}

export async function planIntent(turn: Turn, note: ArrayNote, intent: Intent): Promise<Plan> {
  const { array, prior, config, isInSync } = intent;
  const memory = prior.state && !isOtherArray(prior.state, turn.wwn) ? recall(prior) : undefined;
  const unknown = unknownSections(config);
  const { access, places } = await turn.leaveAlone(array.access, []);
  const { passwordsDue } = note;
  const passed = passwordsDue
    ? Object.keys(access.localUsers ?? {}).filter((user) => !passwordsDue.includes(user))
    : [];
  const scope = {
    // An import reads every section. Those that the configuration then leaves out were never its own.
    previouslyManaged: memory && !memory.isImported ? managedBy(memory) : [],
    emptyValues: array.emptyValues,
    ignored: [...places, ...unknown.map((name) => [name]), ...passed.map((user) => ["localUsers", user])],
  };
  const resendSecrets = memory !== undefined && prior.state?.secretsVersion !== config.secretsVersion;
  const options = { allow: allowedBy(config), resendSecrets, rewriteUntested: !isInSync, howToLift };
  const plan = await turn.plan({ name: array.name, access, scope }, options);

  const { changes, unchecked } = plan.result;
  const due = changes.flatMap(({ resource, entry }) => (resource === "localUsers" ? (entry ?? []) : []));
  if (due.length > 0) note.passwordsDue = due;
  // What is not known yet may be just what a guard asks for, and then the guards wait for the second plan.
  const mustWait = holdsUnknown(config.allow) || unknown.some((name) => sectionsForGuards.test(name));
  const refusals = [
    ...(mustWait ? [] : plan.result.refusals),
    ...changes.filter((change) => lacksBindPassword(change, array.access)).map(refuseWithoutPassword),
    ...certificatesOutOfReach(plan, access, memory?.applied).map(({ resource, reason }) => ({
      resource,
      message: `${reason} Apply again when it is back.`,
    })),
  ];
  const warnings = mustWait ? plan.result.refusals.map(({ message }) => `The apply may be refused: ${message}`) : [];
  const result = {
    ...plan.result,
    refusals,
    warnings: [...plan.result.warnings, ...warnings],
    unchecked: unchecked.filter(({ resource }) => !passed.some((user) => resource === `localUsers.${user}`)),
  };
  return { ...plan, result };
}

function howToLift(guard: string): string {
  return `To go ahead, set allow = ["${guard}"].`;
}

function lacksBindPassword({ resource, entry = "", action }: Change, access: Desired): boolean {
  return action === "add" && valueAt(access, [resource, entry, "bind", "password"]) === standIn;
}

function refuseWithoutPassword(change: Change): { resource: string; message: string } {
  return { resource: addressOf(change), message: "The array lacks this server, so `bind.password` must be set." };
}

/** The entries that a plan removes, or from which it removes a role mapping or a key. */
export function listRemovals({ result }: Plan): string[] {
  const removes = ({ action, differences }: Change): boolean =>
    action === "remove" || differences.some(({ subject, to }) => subject !== undefined && to === null);
  return result.changes.filter(removes).map(addressOf).sort();
}

/** Secrets are left out: they are whatever the configuration says, and which of them can be tested differs between runs. */
export function digestOfChanges({ result }: Plan): string {
  const changes = result.changes.flatMap((change) => {
    const visible = change.differences.filter(({ secret }) => !secret).map(reviewedPartOf);
    return visible.length > 0 ? [[addressOf(change), change.action, visible]] : [];
  });
  return digestOf([result.wwn, changes]);
}

/**
 * Where a value is unknown, so are the changes and their digest. This one does not depend on the configuration, so it still
 * keeps the apply from removing an entry, or granting a role again, that came or went after the plan.
 */
export async function digestOfEntries(turn: Turn): Promise<string> {
  return digestOfUnordered([await turn.readHeldEntries(() => true, []), await turn.read(exportGrants)]);
}

/** Arrays reorder their lists. */
function digestOfUnordered(value: unknown): string {
  if (Array.isArray(value)) return digestOf(value.map(digestOfUnordered).sort());
  if (!isMap(value)) return digestOf(value ?? null);
  return digestOfUnordered(Object.entries(value).map(([key, entry]) => key + digestOfUnordered(entry)));
}
