import type { Controller } from "../array/model.js";
import { Refusal } from "../array/refusal.js";
import { flagOf, type Call } from "../web/operation.js";

/**
 * The controller that a call about certificates acts on: the one that received it, or with `alternate=true` the other.
 * The vendor's description lacks that parameter, but NetApp's Ansible module relies on it.
 */
export function addressedController(call: Call): Controller {
  if (!flagOf(call, "alternate")) return call.controller;
  const { controllers, faults } = call.array;
  const other = controllers.find((controller) => controller !== call.controller);
  if (!other) throw new Refusal(422, "This array has only one controller.", ["alternate"]);
  if (faults.down.has(other.id) || faults.hanging.has(other.id) || other.restart?.begun)
    throw new Refusal(422, "The other controller does not answer.", ["alternate"]);
  return other;
}
