import { wireSamlMapping, wireServer, wireTarget } from "./declared.js";

const system = "/storage-systems/1";

/** Does what someone else does to an array, through its API and as `caller`. What the array refuses is simply no edit. */
export async function editOutside(world, sim, edit, caller) {
  const request = (method, path, body?) => sim.request(method, path, body, caller);
  await edits[edit.does]({ ...edit, world, sim, request });
}

function upload(field, text) {
  const form = new FormData();
  form.set(field, new Blob([text]), "upload");
  return form;
}

const storeOf = ({ hasOldPaths }) => (hasOldPaths ? "/sslconfig/ca" : "/certificates/remote-server");
const reloadPathOf = ({ hasOldPaths }) => `/${hasOldPaths ? "sslconfig" : "certificates"}/reload?reloadBoth=true`;

const edits = {
  post: ({ request, path, body }) => request("POST", path, body),

  writeServer({ request, sim, id, server }) {
    const exists = sim.snapshot().directoryServers.some((stored) => stored.id === id);
    const body = wireServer(id, server);
    for (const mapping of body.roleMapCollection) mapping.ignoreCase = mapping.ignorecase;
    return request("POST", `${system}/ldap/${exists ? id : "addDomain"}?skipTest=true`, body);
  },

  async openSsh({ request, key }) {
    const { status, body } = await request("GET", "/ssh/enable-ssh-mfa");
    if (status !== 200) return;
    body.enableSshMfa[0].enableSsh = true;
    await request("POST", "/ssh/enable-ssh-mfa", { ...body, authorizedKeys: `${body.authorizedKeys}\r\n${key}` });
  },

  removeServer: ({ request, id }) => request("DELETE", `${system}/ldap/${id}`),

  addSyslogTarget: ({ request, target }) => request("POST", `${system}/syslog`, wireTarget(target)),

  async muteSyslogTarget({ request, sim }) {
    const [target] = sim.snapshot().syslogTargets;
    if (target) await request("POST", `${system}/syslog/${target.id}`, { components: [] });
  },

  async trust({ world, request, alias, pem }) {
    await request("POST", `${storeOf(world)}?useTruststore=true&alias=${alias}`, upload("file", pem));
    await request("POST", reloadPathOf(world));
  },

  async distrust({ world, request, alias, reload }) {
    await request("DELETE", `${storeOf(world)}/${alias}?useTruststore=true`);
    if (reload) await request("POST", reloadPathOf(world));
  },

  importIdp: ({ request, metadata }) => request("POST", "/saml/identity-provider", upload("idpMetadata", metadata)),

  writeSamlMappings({ request, sim, mappings }) {
    const id = sim.snapshot().saml.identityProvider?.id;
    return request("POST", `/saml/identity-provider/${id}/roles`, { roles: mappings.map(wireSamlMapping) });
  },

  async testSaml({ sim }) {
    // The audit log counts in seconds, and nobody starts a test in the second of the write before it.
    sim.clock.advance(2000);
    await sim.saml.test("jo");
  },

  setPassword: ({ request, sim, user, password }) =>
    request("POST", `${system}/local-users`, {
      currentAdminPassword: sim.adminPassword,
      updates: [{ userName: user, newPassword: password }],
    }),

  fillLog: ({ sim }) => sim.auditLog.fill(sim.snapshot().auditLog.auditLogMaxRecords),

  rotateBindPassword({ world, password }) {
    world.directory.bindPassword = password;
  },
};
