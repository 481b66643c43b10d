// What a dispatcher can do to a live fleet.
import { Refused, call, fleetPath } from "./api.js";
import { byId, notify, onKeys } from "./dom.js";
import { refusal } from "./panels.js";
import { USUAL_KEYS } from "./wording.js";

export function offerActions(view) {
  const { day } = view;
  const act = async (done, path, body = {}) => {
    try {
      await call(fleetPath(day.fleet.name, ...path), body);
      notify(done, "good");
    } catch (error) {
      notify(causeOf(error), "bad");
    }
  };
  const withOrder = (action) => () => action(day.orders.get(view.chosen.order));
  byId("cancel").onclick = withOrder(({ id }) => {
    if (confirm(`Cancel order ${id}?`)) act(`Order ${id} is cancelled.`, ["orders", id, "cancel"]);
  });
  byId("pin").onclick = withOrder(({ id, pinned, vehicle }) => {
    const done = pinned ? `Order ${id} is free to move.` : `Order ${id} is pinned to ${vehicle}.`;
    act(done, ["orders", id, "move"], { vehicle_id: pinned ? "" : vehicle });
  });
  byId("move").onclick = withOrder(({ id }) => {
    const target = byId("target").value;
    act(`Order ${id} is moved and pinned to ${target}.`, ["orders", id, "move"], { vehicle_id: target });
  });
  byId("breakdown").onclick = () => {
    const { id, ping } = day.vehicles.get(view.chosen.vehicle);
    if (!confirm(`Report ${id} as broken down? Its open stops go to other vehicles.`)) return;
    const place = ping && { x: ping[0], y: ping[1] };
    act(`${id} is reported broken down.`, ["vehicles", id, "breakdown"], { place });
  };
  view.onSelection = () => showActions(view);
  offerNewOrder(view);
}

const causeOf = (error) =>
  error instanceof Refused ? error.message : "No answer from the server. It may still have acted.";

function showActions({ day, chosen }) {
  const order = day.orders.get(chosen.order);
  const working = [...day.vehicles.values()].filter((vehicle) => vehicle.status === "active");
  byId("vehicle-actions").hidden = Boolean(order) || !working.some(({ id }) => id === chosen.vehicle);
  byId("order-actions").hidden = !order || !day.isOpen(order);
  if (!order) return;
  const targets = working.map(({ id }) => id).filter((id) => id !== order.vehicle);
  const list = byId("target");
  if (list.shown !== JSON.stringify(targets)) {
    list.shown = JSON.stringify(targets);
    list.replaceChildren(...targets.map((id) => new Option(id, id, false, id === list.value)));
  }
  list.hidden = byId("move").hidden = !targets.length;
  byId("pin").hidden = !order.vehicle && !order.pinned;
  byId("pin").textContent = order.pinned ? "Unpin" : "Pin";
}

function offerNewOrder(view) {
  const { day } = view;
  const dialog = byId("new-order");
  const form = dialog.querySelector("form");
  const names = day.fleet.geographic ? { x: "longitude", y: "latitude" } : { x: "x", y: "y" };
  for (const [axis, name] of Object.entries(names)) {
    for (const label of form.querySelectorAll(`.${axis}-name`)) label.textContent = name;
  }
  let opened = 0;
  const open = (place = []) => {
    form.reset();
    opened = day.now;
    byId("order-error").textContent = "";
    place.forEach((value, axis) => (form.elements["xy"[axis]].value = Number(value.toFixed(5))));
    dialog.showModal();
  };
  view.onPlace = open;
  Object.assign(byId("add"), { hidden: false, onclick: () => open() });
  onKeys(document, { n: () => open() });
  byId("discard").onclick = () => dialog.close();
  form.onsubmit = async (event) => {
    event.preventDefault();
    try {
      // The same form gives the same order, so it is safe to submit again after no answer.
      const order = orderFrom(Object.fromEntries(new FormData(form)), day.clock, opened);
      const { decision } = await call(fleetPath(day.fleet.name, "orders"), { order });
      dialog.close();
      announce(day, decision);
      view.select({ order: order.id });
    } catch (error) {
      byId("order-error").textContent = causeOf(error);
    }
  };
}

function orderFrom(fields, clock, now) {
  const number = (name) => (fields[name] === "" ? undefined : Number(fields[name]));
  const time = (name) => (fields[name] ? clock.parse(fields[name], now) : undefined);
  if (Boolean(fields.pickupX) !== Boolean(fields.pickupY)) {
    throw new Refused({ message: "A pickup needs both coordinates." });
  }
  const service = fields.service ? number("service") * 60 : undefined;
  const windows = fields.earliest || fields.latest ? [{ earliest: time("earliest"), latest: time("latest") }] : [];
  const pickup = { place: { x: number("pickupX"), y: number("pickupY") }, service };
  return {
    id: fields.order.trim(),
    task: { place: { x: number("x"), y: number("y") }, windows, service },
    pickup: fields.pickupX ? pickup : undefined,
    load: fields.load ? [number("load")] : [],
    skills: fields.skills.split(",").map((skill) => skill.trim()).filter(Boolean),
    released: Math.max(now, 0),
    details: Object.fromEntries(USUAL_KEYS.filter((key) => fields[key]).map((key) => [key, fields[key]])),
  };
}

function announce(day, decision) {
  const { order_id: id, promise } = decision;
  if (decision.accepted) {
    const window = promise && day.clock.window([promise.earliest, promise.latest ?? null]);
    return notify(`Order ${id} is accepted${window ? ` for ${window}` : ""}.`, "good");
  }
  const reason = decision.reason.slice("REASON_".length).toLowerCase();
  notify(`Order ${id} is rejected: ${refusal(day, { reason, earliestOffer: decision.earliest_offer })}.`, "bad");
}
