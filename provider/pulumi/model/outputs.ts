// What Pulumi keeps of a resource after a write or a refresh, as typed values, and the way between those and the stored keys.
import type { Desired } from "../../../schema/desired.js";
import type { EntryId } from "../../engine/plan-effects.js";
import type { ServiceProviderMetadata } from "../../engine/service-provider-metadata.js";
import { asMap, isMap, type Path, type Properties } from "../../formats/properties.js";
import { standIn } from "../../formats/secrets.js";
import { inputProperties, parseInputs, withInputAt, type Inputs } from "./inputs.js";
import { asFlag, asList, asText, asTextMap, inputsOf, isPath, isText, isTextList } from "./state.js";
import { sendable } from "./wire-values.js";

export interface Outputs {
  /** The inputs that Pulumi shows. After a refresh they hold the array's values wherever it has drifted. */
  shown: Inputs;
  /** The array that the resource was written to. */
  wwn?: string;
  serviceProviderMetadata?: ServiceProviderMetadata;
  state: State;
}

/** The provider's own record of a resource. It is stored under `__state`, as one secret. */
export interface State {
  /** The inputs of the last create or update. They are stored without the connection, which the outputs have already. */
  declared: Inputs;
  /** The same as sections, with files read and secrets left out, so that a delete needs neither. */
  applied: Desired;
  /** Earlier values of `applied`, whose entries a failed update may have left on the array. Stored as `formerly`. */
  appliedEarlier: Desired[];
  /** The secrets or references that admin's password was declared as, newest first. */
  adminPasswords: unknown[];
  unfinished?: UnfinishedWrite;
  /** The time of the last write, in milliseconds. Release 0.1.0 did not store it. */
  writtenAt?: number;
  /** The entries that the resource took over before its last write. An update must not look like taking them over again. */
  heldSince?: HeldEntry[];
  drifted?: Drift;
}

export interface HeldEntry extends EntryId {
  /** In milliseconds. */
  at: number;
}

/** Left by a write that failed after it had changed the array. */
interface UnfinishedWrite {
  /** Its new secrets may still have to be sent. */
  resendSecrets: boolean;
  /** No write of this resource has finished yet. */
  isCreate?: boolean;
}

/** Left by a refresh that found differences. */
interface Drift {
  /** The place of each difference in a document's sections. */
  places: string[][];
  /** The inputs whose secret on the array is not the declared one. */
  secrets: Path[];
}

export function parseOutputs(properties: Properties): Outputs {
  const shown = parseInputs(inputsOf(properties));
  return {
    shown,
    wwn: asText(properties.wwn),
    serviceProviderMetadata: asTextMap(properties.serviceProviderMetadata),
    state: parseState(properties.__state, shown.connection),
  };
}

export function outputProperties({ shown, wwn, serviceProviderMetadata, state }: Outputs): Properties {
  const { declared, appliedEarlier, ...others } = state;
  const __state = {
    ...others,
    declared: inputProperties({ ...declared, connection: undefined }),
    formerly: appliedEarlier,
  };
  return sendable({ ...inputProperties(shown), wwn, serviceProviderMetadata, __state });
}

/** Everything that the resource may have put on the array and not removed yet. */
export function managedSections(state: State | undefined): Desired[] {
  return state ? [state.applied, ...state.appliedEarlier] : [];
}

/**
 * The inputs as the last refresh saw them. An array never reveals a secret, so a changed one is shown as a fixed text, the
 * stand-in. Under `ignoreChanges` Pulumi hands that text back as the value to write, so it also means "leave this alone".
 * The outputs hold no stand-in, because other resources may be given their values.
 */
export function refreshedInputs({ shown, wwn, state }: Outputs): Inputs {
  const driftedSecrets = state.drifted?.secrets ?? [];
  return driftedSecrets.reduce<Inputs>((inputs, path) => withInputAt(inputs, path, standIn), { ...shown, wwn });
}

/** `refreshedInputs`, from and to Pulumi's properties. */
export function toRefreshedInputs(outputs: Properties): Properties {
  return inputProperties(refreshedInputs(parseOutputs(outputs)));
}

function isHeldEntry(value: unknown): value is HeldEntry {
  return isMap(value) && isText(value.kind) && isText(value.key) && typeof value.at === "number";
}

/** Keys that a later release has added are kept as they are. */
function parseState(value: unknown, connection: unknown): State {
  const { declared, applied, formerly, adminPasswords, unfinished, writtenAt, heldSince, drifted, ...others } =
    asMap(value);
  // Without this record, a delete or an update could not tell which entries of the array are the resource's.
  if (!isMap(declared) || !isMap(applied))
    throw new Error(
      "Pulumi's state has no record of what this resource wrote. Restore the state, or drop the resource from it with `pulumi state delete URN`.",
    );
  return {
    ...others,
    declared: { ...parseInputs(declared), connection },
    applied,
    appliedEarlier: asList(formerly, isMap) ?? [],
    adminPasswords: Array.isArray(adminPasswords) ? adminPasswords : [],
    unfinished: isMap(unfinished)
      ? { resendSecrets: unfinished.resendSecrets === true, isCreate: asFlag(unfinished.isCreate) }
      : undefined,
    writtenAt: typeof writtenAt === "number" ? writtenAt : undefined,
    heldSince: asList(heldSince, isHeldEntry),
    drifted: isMap(drifted)
      ? { places: asList(drifted.places, isTextList) ?? [], secrets: asList(drifted.secrets, isPath) ?? [] }
      : undefined,
  };
}
