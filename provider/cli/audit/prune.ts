import { pruneLog, type Archive } from "../../audit/prune.js";
import { auditLayouts } from "../../report/audit.js";
import { oneLine } from "../../report/escape.js";
import { loadArrays } from "../document.js";
import { CommandError } from "../errors.js";
import { onEachArray } from "../fleet.js";
import { confirm, print, tell } from "../terminal.js";
import { ExportFile } from "../export-file.js";
import { formatOf, type PruneFlags } from "./flags.js";

export async function runPrune(flags: PruneFlags): Promise<void> {
  const arrays = await loadArrays(flags, { connectionsOnly: true });
  const names = arrays.map(({ name }) => name);
  if (!flags.yes) await ask(names, flags);

  const layout = auditLayouts[formatOf(flags)](names);
  const file = await ExportFile.create(flags.out);
  let holdsRecords = false;
  let failed = true;
  const archive: Archive = {
    async add(entries) {
      await file.write(entries.map((entry) => layout.entry(entry)).join(""));
      holdsRecords = true;
    },
    secure: () => file.secure(),
  };

  try {
    await file.write(layout.head);
    const outcomes = await onEachArray(
      arrays,
      flags,
      async (array, { name }, stop) => {
        const { exported, deleted, notes } = await pruneLog(array, name, flags.oldest, archive, stop);
        print(`${oneLine(`${name}: exported ${exported} to ${flags.out}, deleted ${deleted}`)}\n`);
        for (const note of notes) tell({ level: "warning", text: `${name}: ${note}` });
      },
      "Pruning",
    );
    const failures = outcomes.flatMap(({ name, error }) => (error ? [{ array: name, ...error }] : []));
    if (layout.tail) {
      await file.write(layout.tail(failures));
      await file.secure();
    }
    failed = failures.length > 0;
  } finally {
    await file.close({ discard: failed && !holdsRecords });
  }
}

async function ask(names: string[], { oldest, out }: PruneFlags): Promise<void> {
  if (!process.stdin.isTTY) throw new CommandError("There is no terminal to ask on. Run audit prune with --yes.");
  const listed = names.length > 5 ? `${names.slice(0, 5).join(", ")} and so on` : names.join(", ");
  const whose = names.length === 1 ? listed : `each of ${names.length} arrays (${listed})`;
  const question = `Export the oldest ${oldest} audit records of ${whose} to ${out}, and delete them for good?`;
  if (!(await confirm(oneLine(question)))) throw new CommandError("Declined. Nothing was deleted.");
}
