import { check } from "../../provider/pulumi/lifecycle/check.js";
import { diff } from "../../provider/pulumi/lifecycle/diff.js";
import { refresh } from "../../provider/pulumi/lifecycle/refresh.js";
import { remove } from "../../provider/pulumi/lifecycle/remove.js";
import { newRun } from "../../provider/pulumi/lifecycle/run.js";
import { write } from "../../provider/pulumi/lifecycle/write.js";
import { inputsOf } from "../../provider/pulumi/model/state.js";
import { sendable } from "../../provider/pulumi/model/wire-values.js";
import { closeAfterTest } from "./sim.js";

export function inputsFor(sim, type, fields, password = "sim-admin-password") {
  const array = { controllers: sim.controllers, auth: { password }, tls: { ca: sim.ca } };
  return { array, ...fields, __santricity: { version: 1, type } };
}

/** What one `pulumi` command does, in a provider process of its own. */
export function command() {
  const run = newRun();
  closeAfterTest(run.clients);
  const said = [];
  const log = (_level, text) => said.push(text);
  return {
    said,
    check: (news, olds) => check(run, olds && inputsOf(olds), news, log),
    diff: async (olds, news) => diff(run, olds, (await check(run, inputsOf(olds), news, log)).inputs),
    async up(news, olds) {
      const { inputs, failures } = await check(run, olds && inputsOf(olds), news, log);
      if (failures.length > 0) throw new Error(failures.join("\n"));
      return sendable((await write(run, olds, inputs, log)).outputs);
    },
    write: (checked, olds) => write(run, olds, checked, log),
    refresh: (outputs) => refresh(run, outputs, log),
    remove: (outputs) => remove(run, outputs, log),
  };
}
