// What the other resources of a run are told about one resource.
import type { Desired, DesiredArray, EmptyValue } from "../../../schema/desired.js";
import { withoutSecrets } from "../model/references.js";
import type { InputsWithIgnored } from "./ignore-changes.js";
import { placesOf } from "./ignored-places.js";

/** It is written to a file for other processes, so it holds no secret. */
export interface DeclaredResource {
  urn?: string;
  /** The name of its array. */
  name: string;
  /** The URN of the AccessDocument that it is part of. */
  document?: string;
  controllers: string[];
  access: Desired;
  /** It removes the directory servers and syslog targets that it does not declare, and CAs if its trust store is exclusive. */
  hasCompleteLists?: boolean;
  ignoredPlaces?: string[][];
  emptyValues?: EmptyValue[];
  /** Its plan adds a directory server, and does not turn the legacy interface on again. */
  turnsOffLegacyInterface?: boolean;
}

export function declaredResourceOf(array: DesiredArray, { inputs, ignored }: InputsWithIgnored): DeclaredResource {
  return {
    urn: inputs.header.urn,
    name: array.name,
    document: inputs.header.document,
    controllers: array.connection.controllers,
    access: withoutSecrets(array.access),
    hasCompleteLists: inputs.type.section === undefined,
    ignoredPlaces: placesOf(inputs, ignored),
    emptyValues: array.emptyValues,
  };
}
