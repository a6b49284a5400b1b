import { check } from "../../provider/pulumi/lifecycle/check.js";
import { diff } from "../../provider/pulumi/lifecycle/diff.js";
import { refresh } from "../../provider/pulumi/lifecycle/refresh.js";
import { remove } from "../../provider/pulumi/lifecycle/remove.js";
import { write } from "../../provider/pulumi/lifecycle/write.js";
import { newRun } from "../../provider/pulumi/lifecycle/run.js";
import { toRefreshedInputs } from "../../provider/pulumi/model/outputs.js";
import { sendable } from "../../provider/pulumi/model/wire-values.js";
import { checkInputs, diffInputs, read, save } from "../../provider/pulumi/plugin/provider.js";
import { closeAfterTest } from "./sim.js";

export function inputsFor(sim, type, fields, password = "sim-admin-password") {
  const array = { controllers: sim.controllers, auth: { password }, tls: { ca: sim.ca } };
  return { array, ...fields, __santricity: { version: 1, type } };
}

/** The same inputs with `ignoreChanges`, as a program of the dynamic provider sends them. */
export function ignoring(inputs, ...ignored) {
  return { ...inputs, __santricity: { ...inputs.__santricity, ignored } };
}

/** The same inputs with the URN of a resource of this name. */
export function named(name, inputs) {
  const urn = `urn:pulumi:test::test::${inputs.__santricity.type}::${name}`;
  return { ...inputs, __santricity: { ...inputs.__santricity, urn } };
}

/** What one `pulumi` command does, in a provider process of its own. `notes` are what its machine has on record. */
export function command(notes?, files?) {
  const run = newRun(files, notes);
  closeAfterTest(run.session);
  const said = [];
  const log = (_level, text) => said.push(text);
  const checkAgainst = (news, olds) => check(run, olds && toRefreshedInputs(olds), news, log);

  /** As the engine does, it calls `diff` after the check of a resource that exists. A refusal of either is a failure. */
  async function preview(news, olds) {
    const checked = await checkAgainst(news, olds);
    if (!olds || checked.failures.length > 0) return checked;
    return diff(run, olds, checked.inputs, log).then(
      () => checked,
      (error) => ({ ...checked, failures: [error.message] }),
    );
  }

  return {
    run,
    said,
    check: preview,
    diff: async (olds, news) => diff(run, olds, (await checkAgainst(news, olds)).inputs, log),
    async up(news, olds) {
      const { inputs, failures } = await preview(news, olds);
      if (failures.length > 0) throw new Error(failures.join("\n"));
      return sendable((await write(run, olds, inputs, log)).outputs);
    },
    write: (checked, olds) => write(run, olds, checked, log),
    refresh: (outputs) => refresh(run, outputs, log),
    remove: (outputs) => remove(run, outputs, log),
  };
}

/** One command about one of the plugin's resources. Like a YAML program, it never sends a `null`. */
export function pluginCommand(sim, type) {
  const run = newRun();
  closeAfterTest(run.session);
  const { array: connection } = inputsFor(sim, type, {});
  const call = { run, connection, type, urn: type, log: () => undefined, secretSettings: [], hide: (text) => text };

  async function checked(olds, news) {
    const { inputs, failures } = await checkInputs(call, olds, news);
    if (failures.length > 0) throw new Error(failures.join("\n"));
    return inputs;
  }

  return {
    async up(fields, stored?) {
      const news = JSON.parse(JSON.stringify(fields, (_key, value) => value ?? undefined));
      const inputs = await checked(stored?.inputs ?? {}, news);
      const changes = stored && (await diffInputs(call, stored, inputs, []));
      if (changes?.some(({ replaces }) => replaces)) await checked({}, news);
      return { inputs, outputs: (await save(call, stored, inputs)).outputs };
    },
    refresh: (stored) => read(call, "id", stored),
  };
}
