// Answers each of Terraform's calls by asking the life cycle, in the document's terms.
import type { JsonSchema } from "../../schema/json-schema.js";
import { attributePath, decodeValues, describeBlock, encodeValues, fromTerraform } from "./attributes.js";
import { severities, type Method, type Request } from "./protocol.js";
import type { Call, Diagnostic, Provider, Values } from "./provider-types.js";

type Answer = (request: Request, signal: AbortSignal) => Promise<object>;

export function answersOf(provider: Provider): Record<Exclude<Method, "StopProvider" | "Shutdown">, Answer> {
  const onProvider = answering(() => provider);
  const onResource = answering(({ type = "" }) => provider.resources[type]);
  const onDataSource = answering(({ type = "" }) => provider.dataSources[type]);

  return {
    GetProviderSchema: () => Promise.resolve(describeProvider(provider)),

    ValidateProviderConfig: onProvider(({ schema }, request, call) =>
      provider.validate(configIn(schema, request), call),
    ),

    ConfigureProvider: onProvider(({ schema }, request, call) => provider.configure(configIn(schema, request), call)),

    ValidateResourceConfig: onResource((resource, request, call) => {
      if (!request.abilities?.knowsWriteOnly)
        throw new Error(
          "This provider needs Terraform or OpenTofu 1.11 or later, which keep secrets out of the state.",
        );
      return resource.validate(configIn(resource.schema, request), call);
    }),

    UpgradeResourceState: onResource(async (resource, { rawState, version = 0 }, call) => {
      const stored = fromTerraform(resource.schema, JSON.parse(String(rawState?.json))) as Values;
      return { state: encodeValues(resource.schema, await resource.upgrade(stored, version, call)) };
    }),

    ReadResource: onResource(async (resource, request, call) => {
      const { schema } = resource;
      const read = await resource.read({ state: decodeValues(schema, request.prior), private: request.private }, call);
      return { state: encodeValues(schema, read.state, request.prior), private: read.private };
    }),

    PlanResourceChange: onResource(async (resource, request, call) => {
      const { schema } = resource;
      const prior = { state: decodeValues(schema, request.prior), private: request.private };
      const planned = await resource.plan(prior, decodeValues(schema, request.config), call);
      return {
        state: encodeValues(schema, planned.state, request.prior, request.config),
        private: planned.private,
      };
    }),

    ApplyResourceChange: onResource(async (resource, request, call) => {
      const { schema } = resource;
      const prior = decodeValues(schema, request.prior);
      const planned = { state: decodeValues(schema, request.planned), private: request.private };
      const applied = await resource.apply(prior, planned, decodeValues(schema, request.config), call);
      return { state: encodeValues(schema, applied.state, request.planned), private: applied.private };
    }),

    ImportResourceState: onResource(async (resource, { type, id = "" }, call) => {
      const found = await resource.import(id, call);
      return { imported: [{ type, state: encodeValues(resource.schema, found.state), private: found.private }] };
    }),

    ValidateDataResourceConfig: onDataSource((source, request, call) =>
      source.validate(configIn(source.schema, request), call),
    ),

    ReadDataSource: onDataSource(async (source, request, call) => {
      const values = await source.read(configIn(source.schema, request), call);
      return { state: encodeValues(source.schema, values, request.config) };
    }),
  };
}

function configIn(schema: JsonSchema, { config }: Request): Values {
  return decodeValues(schema, config) ?? {};
}

/** Makes answers for one kind of block. Each carries what its work reported or threw. */
function answering<Block extends { schema: JsonSchema }>(
  find: (request: Request) => Block | undefined,
): (work: (block: Block, request: Request, call: Call) => Promise<object | void>) => Answer {
  return (work) => async (request, signal) => {
    const block = find(request);
    const diagnostics: object[] = [];
    const report = ({ level, summary, detail, path = [] }: Diagnostic): void => {
      const steps = block ? attributePath(block.schema, path) : [];
      diagnostics.push({
        severity: severities[level],
        summary,
        detail,
        path: steps.length > 0 ? { steps } : undefined,
      });
    };
    try {
      if (!block) throw new Error(`This provider has no ${request.type}.`);
      return { ...(await work(block, request, { report, signal })), diagnostics };
    } catch (error) {
      report({ level: "error", summary: error instanceof Error ? error.message : String(error) });
      // Without the prior state, Terraform could take a failed apply for the end of the resource.
      return { state: request.prior, private: request.private, diagnostics };
    }
  };
}

function describeProvider({ schema, resources, dataSources }: Provider): object {
  return {
    provider: { block: describeBlock(schema, "sensitive") },
    resources: Object.entries(resources).map(([name, resource]) => ({
      name,
      schema: { version: resource.version, block: describeBlock(resource.schema, "writeOnly") },
    })),
    dataSources: Object.entries(dataSources).map(([name, source]) => ({
      name,
      schema: { block: describeBlock(source.schema, "sensitive") },
    })),
    abilities: { plansDestroy: true, schemaIsOptional: true },
  };
}
