import { join } from "node:path";
import { loadLeniently } from "../../provider/config/load-leniently.js";
import { needsMending } from "../../provider/doctor/diagnosis.js";
import { examineFleet } from "../../provider/doctor/examine.js";
import { open } from "../../provider/engine/session.js";
import { entryFor, useFolder } from "../helpers/command.js";

export const admin = { username: "admin", password: "sim-admin-password" };

/** Runs doctor's checks on a document with these `arrays`, in this process. */
export async function examineEntries(arrays) {
  const file = join(useFolder({ "access.yaml": { version: 1, arrays } }), "access.yaml");
  const { entries, problems } = await loadLeniently(file, Object.keys(arrays));
  expect(problems.filter(({ severity }) => severity === "error")).toEqual([]);
  const examinations = await examineFleet(open({ purpose: "look", concurrency: 64 }), entries);
  return examinations.map(({ diagnosis }) => {
    const [a, b] = diagnosis.controllers;
    return { ...diagnosis, a, b, needsMending: needsMending(diagnosis) };
  });
}

/** The same for one simulated array. `connection` overrides fields of its entry. */
export async function examine(sim, access = {}, connection = {}) {
  const [diagnosis] = await examineEntries({ [sim.name]: entryFor(sim, access, { auth: admin, ...connection }) });
  return diagnosis;
}

export function verdicts({ findings }, check) {
  return findings.filter((finding) => finding.check === check).map(({ verdict }) => verdict);
}

/** `check: message` for each finding that needs mending. */
export function problems({ findings }) {
  return findings.filter(({ verdict }) => verdict === "problem").map(({ check, message }) => `${check}: ${message}`);
}
