// The provider `eseries`: its configuration, its resource and its data source.
import type { JsonSchema } from "../../schema/json-schema.js";
import { schemas } from "../engine/document.js";
import { exportMetadata } from "../engine/service-provider-metadata.js";
import { asMap, type Properties } from "../formats/properties.js";
import { AccessResource } from "./access-resource.js";
import { arrayAttribute, loadSections } from "./access-values.js";
import { Arrays, checkConnection, naming } from "./arrays.js";
import { tell, tellProblem } from "./messages.js";
import type { Call, DataSource, Provider, Values } from "./provider-types.js";

const providerSchema = {
  type: "object",
  description: "Access management for NetApp E-Series arrays.",
  properties: {
    arrays: {
      type: "object",
      description: "How to reach each array and log in to it, by a name of your choice.",
      additionalProperties: schemas.connection,
    },
  },
} as JsonSchema;

export function createProvider(): Provider {
  let configured: Arrays | undefined;
  const arrays = (): Arrays => {
    if (!configured) throw new Error("Terraform has not configured the provider.");
    return configured;
  };
  return {
    schema: providerSchema,
    async validate(config, call) {
      for (const [name, connection] of Object.entries(asMap(config.arrays)))
        for (const problem of await checkConnection(connection))
          tellProblem(call, providerSchema, problem, ["arrays", name, ...problem.path]);
    },
    configure(config, call) {
      configured = new Arrays(config.arrays, call.signal);
      return Promise.resolve();
    },
    resources: { eseries_access: new AccessResource(arrays) },
    dataSources: { eseries_saml_metadata: samlMetadata(arrays) },
    close: async () => configured?.close(),
  };
}

const samlMetadataSchema = {
  type: "object",
  description: "Each controller's SAML metadata, for the identity provider.",
  required: ["array"],
  properties: {
    array: arrayAttribute,
    serviceProviders: {
      ...schemas.access.properties?.saml?.properties?.serviceProviders,
      description: "Names for controllers that have none yet. Reading then gives them these names, even in a plan.",
    },
    metadata: {
      type: "object",
      additionalProperties: { type: "string" },
      readOnly: true,
      description: "The XML of each controller, under `a` and `b`.",
    },
  },
} as JsonSchema;

function samlMetadata(arrays: () => Arrays): DataSource {
  const sectionsOf = ({ serviceProviders }: Values): Properties =>
    serviceProviders === undefined ? {} : { saml: { serviceProviders } };
  const read = async (config: Values, call: Call): Promise<Values> => {
    const array = await arrays().find(String(config.array));
    if (!array) throw new Error("Its connection is not known yet. Add `depends_on` for what the connection needs.");
    const sections = await loadSections(sectionsOf(config), call);
    if (!sections) return config;
    const warn = (message: string): void => tell(call, "warning", `${array.name}: ${message}`);
    const metadata = await arrays().inTurn(array, (turn) =>
      turn.read((client) => exportMetadata(client, sections.access, warn)),
    );
    return { ...config, metadata };
  };
  return {
    schema: samlMetadataSchema,
    async validate(config, call) {
      await loadSections(sectionsOf(config), call);
    },
    read: (config, call) => naming(config.array, read(config, call)),
  };
}
