import { decode, encode, ExtData } from "@msgpack/msgpack";
import { attributePath, decodeValues, describeBlock, encodeValues } from "../../provider/terraform/attributes.js";
import { unknownValue } from "../../provider/terraform/provider-types.js";
import { mergedAccess as schema } from "../../schema/access.js";

const packed = (value) => ({ msgpack: encode(value) });
const sent = (values, ...originals) => decode(encodeValues(schema, values, ...originals.map(packed)).msgpack);

function flatten(attributes, prefix = "") {
  return attributes.flatMap((attribute) => [
    [prefix + attribute.name, attribute],
    ...flatten(attribute.nested?.attributes ?? [], `${prefix}${attribute.name}.`),
  ]);
}

test("every attribute has a name that Terraform takes and a description, and only secrets are write-only", () => {
  const all = flatten(describeBlock(schema, "writeOnly").attributes);
  expect(all.filter(([path, { description }]) => !/^[a-z_.]+$/.test(path) || !description)).toEqual([]);
  const secrets = all.filter(([, { writeOnly }]) => writeOnly);
  expect(new Set(secrets.map(([, { name }]) => name))).toEqual(
    new Set(["password", "private_key", "pfx", "passphrase"]),
  );
  expect(secrets.filter(([, { required }]) => required)).toEqual([]);
  expect(Object.fromEntries(all)["trust_store.exclusive"].description).toContain("`trusted_certificates`");
});

test("attributes change their case, while users' keys and empty lists stay as they are", () => {
  const server = { searchBase: "dc=x", roleMappings: [] };
  const values = { directoryServers: { myCorp: server, my_corp: server, toString: server }, syslogTargets: [] };
  const wire = sent(values);
  expect(wire).toMatchObject({ directory_servers: { myCorp: { search_base: "dc=x", bind: null } }, saml: null });
  expect(decodeValues(schema, packed(wire))).toEqual(values);
});

test("a secret is read from a configuration, and never sent back, known or not", () => {
  const config = {
    local_users: { admin: { password: "s3cret" }, monitor: { password: new ExtData(0, Buffer.of(0)) } },
  };
  const values = decodeValues(schema, packed(config));
  expect(values).toEqual({ localUsers: { admin: { password: "s3cret" }, monitor: { password: unknownValue } } });
  expect(sent(values, config).local_users).toMatchObject({ admin: { password: null }, monitor: { password: null } });
});

test("an unknown goes back with what Terraform knew of it", () => {
  const config = { syslog_targets: [{ address: new ExtData(12, encode({ 2: "log-" })) }] };
  const values = decodeValues(schema, packed(config));
  expect(values).toEqual({ syslogTargets: [{ address: unknownValue }] });
  expect(sent(values, null, config).syslog_targets[0].address.type).toBe(12);
  expect(sent(values).syslog_targets[0].address.type).toBe(0);
});

test("a number with more digits than a float is no change", () => {
  const config = { sessions: { idle_minutes: "33.33333333333333333333333333" } };
  const prior = { sessions: { idle_minutes: 100 / 3 } };
  const values = decodeValues(schema, packed(config));
  expect(values).toEqual({ sessions: { idleMinutes: 100 / 3 } });
  expect(sent(values, null, config)).toMatchObject(config);
  expect(sent(values, prior, config)).toMatchObject(prior);
});

test.each([
  [
    ["directoryServers", "myCorp", "roleMappings", 0],
    [{ attribute: "directory_servers" }, { key: "myCorp" }, { attribute: "role_mappings" }, { index: 0 }],
  ],
  [["syslogTargets", "tls://siem:6514", "port"], [{ attribute: "syslog_targets" }]],
  [
    ["loginBanner", "text", "file"],
    [{ attribute: "login_banner" }, { attribute: "text" }],
  ],
  [["constructor"], []],
])("the place %j is followed as far as there are attributes", (path, steps) => {
  expect(attributePath(schema, path)).toEqual(steps);
});
