// The SSH switches of each controller, and the array's authorized keys. Only the settings are simulated, and no SSH server.
import { Type } from "@sinclair/typebox";
import { inReplyOrder } from "../array/assumptions.js";
import { controllerRefOf, type ArrayModel } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { securityAdmins } from "../array/roles.js";
import { bodyOf, ok, onlyWith, type Answer, type Call, type Operation } from "../web/operation.js";

const path = "/ssh/enable-ssh-mfa";

const Switches = Type.Object({ controllerRef: Type.String(), enableSsh: Type.Boolean(), mfaEnabled: Type.Boolean() });
const SshRequest = Type.Partial(
  Type.Object({ enableSshMfa: Type.Array(Type.Partial(Switches)), authorizedKeys: Type.String() }),
);

export const sshOperations: Operation[] = onlyWith("sshSettings", [
  { method: "GET", path, roles: securityAdmins, handle: ({ array }) => describeSsh(array) },
  { method: "POST", path, roles: securityAdmins, handle: updateSsh },
]);

function describeSsh({ assumptions, configuration: { ssh }, controllers, faults }: ArrayModel): Answer {
  const listed = controllers.filter(({ id }) => assumptions.sshListsDownController || !faults.down.has(id));
  return ok({
    enableSshMfa: inReplyOrder(assumptions, listed).map((controller) => ({
      controllerRef: controllerRefOf(controller),
      enableSsh: ssh[controller.id].enabled,
      mfaEnabled: ssh[controller.id].requireKeyAndPassword,
    })),
    authorizedKeys: ssh.authorizedKeys,
  });
}

function updateSsh(call: Call): Answer {
  const { array } = call;
  const { ssh } = array.configuration;
  const { sshKeepsOmitted, sshKeysKeepLineEndings } = array.assumptions;
  const { enableSshMfa = [], authorizedKeys = sshKeepsOmitted ? ssh.authorizedKeys : "" } = bodyOf(call, SshRequest);
  const knownRefs = array.controllers.map(controllerRefOf);
  if (enableSshMfa.some(({ controllerRef = "" }) => !knownRefs.includes(controllerRef)))
    throw new Refusal(422, "There is no such controller.", ["controllerRef"]);

  for (const controller of array.controllers) {
    const sent = enableSshMfa.find(({ controllerRef }) => controllerRef === controllerRefOf(controller));
    const stored = ssh[controller.id];
    stored.enabled = sent?.enableSsh ?? (sshKeepsOmitted && stored.enabled);
    stored.requireKeyAndPassword = sent?.mfaEnabled ?? (sshKeepsOmitted && stored.requireKeyAndPassword);
  }
  // Keys that come back as they were read stay as they are, whatever their line endings.
  if (authorizedKeys !== ssh.authorizedKeys)
    ssh.authorizedKeys = sshKeysKeepLineEndings ? authorizedKeys : authorizedKeys.replaceAll("\r\n", "\n").trimEnd();
  return describeSsh(array);
}
