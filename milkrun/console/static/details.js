// The facts about the chosen order or vehicle.
import { byId, showTerms } from "./dom.js";
import { TONES, refusal } from "./panels.js";
import { USUAL_KEYS, duration, isBookedAhead, stopName } from "./wording.js";

export function drawDetails({ day, chosen }) {
  const order = day.orders.get(chosen.order);
  const vehicle = day.vehicles.get(chosen.vehicle);
  byId("details").hidden = !order && !vehicle;
  if (!order && !vehicle) return;
  byId("details-title").textContent = order ? `Order ${order.id}` : `Vehicle ${vehicle.id}`;
  const facts = order ? orderFacts(day, order) : vehicleFacts(day, vehicle);
  showTerms(byId("facts"), facts.filter(([, value]) => value));
}

/** The user's own text, from pairs of a key and a text. The usual keys come first. */
function ownText(pairs = [], prefix = "") {
  const rank = ([key]) => (USUAL_KEYS.indexOf(key) + 1 || USUAL_KEYS.length + 1);
  return [...pairs].sort((a, b) => rank(a) - rank(b)).map(([key, text]) => [prefix + key, text, "own"]);
}

/** Links are shown as text, so that the page leads nowhere that a driver's app names. */
function outcomeFacts(clock, { outcome, missed, time }) {
  return [
    [missed ? "Missed" : "Done", [clock.label(time), outcome.reason].filter(Boolean).join(", "), missed ? "bad" : ""],
    ["Received by", outcome.received_by, "own"],
    ["Note", outcome.note, "own"],
    ["Photos", outcome.photos.join("\n"), "own"],
    ["Signature", outcome.signature, "own"],
  ];
}

function orderFacts(day, order) {
  const { clock } = day;
  const status = day.status(order);
  if (status === null) return [["Status", `comes in at ${clock.label(order.decided)}`]];
  const stops = day.stopsOf(order.id);
  const pickup = stops.findLast((stop) => stop.kind === "pickup");
  const last = stops.findLast((stop) => stop.kind !== "pickup");
  const open = day.isOpen(order);
  const [low, likely, high] = (last?.eta ?? []).map((time) => clock.label(time));
  const eta = low === high ? likely : `${likely}  (${low} to ${high})`;
  const underWay = open && stops.some((stop) => !stop.fruitless && day.phase(stop) !== "planned");
  const later = isBookedAhead(order) ? ", on a later round" : "";
  return [
    day.atRisk(order) ? ["Status", "at risk", "bad"] : ["Status", underWay ? "under way" : status, TONES[status]],
    ["Reason", !open && refusal(day, order)],
    ["Vehicle", order.vehicle && order.vehicle + later + (order.pinned ? ", pinned" : "")],
    ["Window", order.windows.map((window) => clock.datedWindow(window, day.now)).join(", ")],
    ["Promise", order.promise && clock.datedWindow(order.promise, day.now)],
    ["Pickup", pickup && clock.label(pickup.start)],
    day.fleet.live ? ["ETA", open && eta] : ["First ETA", eta],
    ["Work", last && !(day.fleet.live && open && eta) && clock.window([last.start, last.end])],
    ["Late by", order.lateness > 0 && duration(order.lateness), "bad"],
    ["Waits", open && order.deferred],
    ["Place", order.place.map((value) => Number(value.toFixed(5))).join(", ")],
    ...ownText([...(order.details ?? []), ...(order.taskDetails ?? [])]),
    ...ownText(order.pickupDetails, "pickup "),
    ["Details", order.erased && "erased"],
    ...(order.outcomes ?? []).flatMap((said) => outcomeFacts(clock, said)),
  ];
}

function vehicleFacts(day, vehicle) {
  const { clock } = day;
  const stops = vehicle.stops.filter((stop) => stop.order && day.knows(stop));
  const done = stops.filter((stop) => day.phase(stop) === "done").length;
  const next = stops.find((stop) => day.phase(stop) === "planned");
  return [
    day.isBroken(vehicle) ? ["Now", "broken down", "bad"] : ["Now", activity(day, vehicle)],
    ["Contact", vehicle.silent && "silent", "bad"],
    ["Travel", vehicle.estimated && "straight-line estimates; the road server did not answer", "bad"],
    ["Next", next && `${stopName(next)} at ${clock.label(next.start)}`],
    ["Stops", `${done} of ${stops.length} done`],
    ["Shift", vehicle.shift && clock.window(vehicle.shift)],
    ["Finishes", stops.length && clock.label(vehicle.stops.at(-1).end)],
    ...ownText(vehicle.details),
  ];
}

function activity(day, vehicle) {
  const stop = vehicle.stops.find((each) => day.phase(each) === "active");
  if (!stop) return vehicle.status === "active" ? "standing by" : vehicle.status;
  if (stop.kind === "home") return "driving home";
  if (stop.kind === "standby") return "driving to where it will stand by";
  const target = stop.order ? stopName(stop) : `a ${stop.kind}`;
  if (day.now < stop.arrival) return `driving to ${target}`;
  return day.now < stop.start ? `waiting at ${target}` : `at ${target}`;
}
