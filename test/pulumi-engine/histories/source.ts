import { waitStatement } from "./approval.js";
import { arrayName, isWhole, singleTypes } from "./program.js";

/**
 * The files and environment variables of a program. It is written in YAML if all of its resources are the plugin's, and
 * otherwise in JavaScript, which can hold both front ends. So is one that has unknown values, or `waits` for an approval.
 * With `byReference`, dynamic resources get passwords as `{ env }`.
 */
export function sourceOf(program, sim, { byReference = false, waits = false }) {
  const connection = { controllers: sim.controllers, auth: { password: sim.adminPassword }, tls: { ca: sim.ca } };
  const inYaml = program.resources.length > 0 && program.resources.every(({ frontEnd }) => frontEnd === "plugin");
  return inYaml && !waits && !program.unknown?.length
    ? yamlSource(program, connection)
    : nodeSource(program, connection, byReference);
}

function yamlSource({ resources, provider = "lab" }, connection) {
  // The YAML host quotes the program in its errors, so each password is in a file of its own.
  const files = {};
  const fromFile = (password, name) => {
    files[`secrets/${name}`] = password;
    return { "fn::secret": { "fn::readFile": `./secrets/${name}` } };
  };
  const entries = resources.map((resource) => [
    resource.name,
    {
      type: `santricity:${resource.type}`,
      properties: withPasswords(fieldsOf(resource), fromFile, resource.name),
      options: { provider: `\${${provider}}`, ...optionsOf(resource) },
    },
  ]);
  const providerEntry = {
    type: "pulumi:providers:santricity",
    properties: withPasswords(connection, fromFile, "array"),
  };
  const project = {
    name: "test",
    runtime: "yaml",
    resources: { [provider]: providerEntry, ...Object.fromEntries(entries) },
  };
  return { files: { ...files, "Pulumi.yaml": project }, env: {} };
}

function nodeSource({ resources, provider = "lab", unknown = [] }, connection, byReference) {
  const env = { ARRAY_PASSWORD: connection.auth.password };
  const array = { ...connection, auth: { password: { env: "ARRAY_PASSWORD" } } };
  const fromVariable = (password, name) => {
    if (!byReference) return password;
    // A stored reference is read again by a refresh, so the variable of a renamed resource has to keep its name.
    const variable = name.replace(/\W/g, "_").toUpperCase();
    env[variable] = password;
    return { env: variable };
  };

  function statementFor(resource) {
    const { name, type, frontEnd } = resource;
    const options = JSON.stringify(optionsOf(resource));
    if (frontEnd === "plugin") {
      const fields = expressionFor(fieldsOf({ ...resource, access: withUnknowns(resource, resource.access, unknown) }));
      return `new pulumi.CustomResource("santricity:index:${type}", "${name}", ${fields}, { provider, ...${options} });`;
    }
    const access = withUnknowns(resource, withPasswords(resource.access, fromVariable, "secret"), unknown);
    const args =
      type === "AccessDocument"
        ? { document: { version: 1, arrays: { [arrayName]: { ...array, access } } } }
        : { array, ...fieldsOf({ type, access }) };
    return `new santricity.${type}("${name}", ${expressionFor(args)}, ${options});`;
  }

  const settings = `{ ...${JSON.stringify(connection)}, auth: pulumi.secret(${JSON.stringify(connection.auth)}) }`;
  const lines = [
    'import * as pulumi from "@pulumi/pulumi";',
    'import * as santricity from "santricity-access";',
    "const later = (value) => pulumi.output(pulumi.runtime.isDryRun() ? pulumi.unknown : value);",
    waitStatement,
    resources.some(({ frontEnd }) => frontEnd === "plugin")
      ? `const provider = new pulumi.ProviderResource("santricity", "${provider}", ${settings});`
      : "",
    ...resources.map(statementFor),
  ];
  const project = { name: "test", runtime: { name: "nodejs", options: { typescript: false } } };
  return { files: { "Pulumi.yaml": project, "index.js": lines.join("\n") }, env };
}

/** A copy of the sections in which the value at each of these paths is marked for `expressionFor`. */
function withUnknowns(resource, access, paths) {
  const copy = structuredClone(access);
  for (const keys of paths.map((path) => path.split("."))) {
    const holder = keys.slice(0, -1).reduce((value, key) => value?.[key], copy);
    const last = keys.at(-1);
    // A single resource has fields, and no section that could be unknown as a whole.
    if (holder?.[last] !== undefined && (keys.length > 1 || isWhole(resource))) holder[last] = { later: holder[last] };
  }
  return copy;
}

/** JavaScript for a value, in which each marked part is unknown until the update. */
function expressionFor(value) {
  if (Array.isArray(value)) return `[${value.map(expressionFor).join(", ")}]`;
  if (typeof value !== "object") return JSON.stringify(value);
  if ("later" in value) return `later(${expressionFor(value.later)})`;
  const fields = Object.entries(value).filter(([, part]) => part !== undefined);
  return `{ ${fields.map(([key, part]) => `${JSON.stringify(key)}: ${expressionFor(part)}`).join(", ")} }`;
}

function fieldsOf({ type, access, omitted = undefined }) {
  if (isWhole({ type })) return { access, omitted };
  const [[section, value]] = Object.entries(access);
  const { key } = singleTypes[section];
  if (!key) return Array.isArray(value) ? value[0] : value;
  const [[name, entry]] = Object.entries(value);
  return { [key]: name, ...entry };
}

function optionsOf(resource) {
  const { ignored = [], protect, retainOnDelete } = resource;
  return { ignoreChanges: ignored.map((path) => propertyPath(resource, path)), protect, retainOnDelete };
}

function propertyPath({ type }, path) {
  const [section, ...rest] = path.split(".");
  // A document takes a path for one array or for all of them. Paths to a field get the one form, and the rest the other.
  if (type === "AccessDocument" && rest.length > 0) return `arrays.${arrayName}.access.${path}`;
  if (isWhole({ type })) return `access.${path}`;
  return rest.slice(singleTypes[section].key ? 1 : 0).join(".");
}

/** A copy in which `replace` has changed each password. It gets the password, and a name made from its path. */
function withPasswords(value, replace, name) {
  if (typeof value !== "object" || Array.isArray(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([key, part]) => [
      key,
      key === "password" ? replace(part, name) : withPasswords(part, replace, `${name}-${key}`),
    ]),
  );
}
