// Keeps a Day equal to a live fleet.
//
// The API tells only what lies ahead of a vehicle. What lies behind is put together from the
// served orders, and from the stops that this page has seen leave a route.
import { clamp } from "./dom.js";

const MOST_STOPS_BEHIND = 500;

const pointOf = (place) => (place ? [place.x, place.y] : null);
const finite = (value) => (Number.isFinite(value) ? value : null);
const windowOf = (window) => (window ? [finite(window.earliest) ?? 0, finite(window.latest)] : null);
const pairsOf = (holder) => Object.entries(holder?.details ?? {}).sort(([a], [b]) => (a < b ? -1 : 1));
const nameOf = (value, prefix) =>
  value.endsWith("_UNSPECIFIED") ? null : value.slice(prefix.length).toLowerCase();

export class Mirror {
  constructor(day, roads) {
    Object.assign(this, { day, roads, routes: new Map(), behind: new Map(), pings: new Map() });
    this.touched = new Set();
    this.described = new Map();
  }

  describe(vehicles) {
    for (const vehicle of vehicles) {
      const { id } = vehicle;
      if (JSON.stringify(vehicle) === JSON.stringify(this.described.get(id))) continue;
      if (!this.day.vehicles.has(id)) this.day.setVehicle({ id, stops: [], status: "active" });
      this.described.set(id, vehicle);
      this.touched.add(id);
      this.dirty = true;
    }
  }

  take(change) {
    const { day } = this;
    if (change.snapshot) {
      day.orders.clear();
      const present = new Set(change.routes.map((route) => route.vehicle_id));
      for (const [id, route] of this.routes) if (!present.has(id)) this.takeRoute(removed(route));
    }
    change.routes.forEach((route) => this.takeRoute(route));
    for (const record of change.orders) {
      day.orders.set(record.order.id, orderOf(record));
      this.touched.add(record.vehicle_id);
    }
    for (const id of change.expired_order_ids) {
      this.touched.add(day.orders.get(id)?.vehicle);
      day.orders.delete(id);
    }
    this.dirty = true;
  }

  takeRoute(route) {
    const id = route.vehicle_id;
    const before = this.routes.get(id);
    const still = new Set(route.committed.map((assignment) => assignment.sequence));
    const sent = before ? stopsAhead(before).filter((stop) => stop.assignment) : [];
    const reached = String(pointOf(route.place));
    const left = sent.filter((stop) => !still.has(stop.assignment.sequence) && String(stop.place) === reached);
    const done = left.map((stop) => finished(stop, stop.start, route.time));
    this.behind.set(id, [...(this.behind.get(id) ?? []), ...done].slice(-MOST_STOPS_BEHIND));
    this.routes.set(id, route);
    this.touched.add(id);
  }

  takePositions(positions, freshFor) {
    const fresh = positions.filter((position) => this.day.now - position.time < freshFor);
    this.pings = new Map(fresh.map((position) => [position.vehicle_id, pointOf(position.place)]));
    for (const vehicle of this.day.vehicles.values()) vehicle.ping = this.pings.get(vehicle.id);
  }

  touchAll() {
    this.touched = new Set(this.routes.keys());
    this.dirty = true;
  }

  /** Rebuilds the vehicles that changed, once a frame however many messages came. */
  apply() {
    if (!this.dirty) return;
    const served = new Map([...this.touched].map((id) => [id, []]));
    for (const order of this.day.orders.values()) {
      if (order.status === "served") served.get(order.vehicle)?.push(order);
    }
    for (const [id, orders] of served) if (this.routes.has(id)) this.rebuild(this.routes.get(id), orders);
    this.touched.clear();
    this.dirty = false;
    this.day.changed();
  }

  rebuild(route, served) {
    const id = route.vehicle_id;
    const described = this.described.get(id) ?? {};
    const stops = [...this.stopsBehind(id, served), ...stopsAhead(route)];
    for (const [index, stop] of stops.entries()) {
      // An order closes when its report is read, by which time the next stop may have begun.
      if (stop.phase === "done") stop.end = clamp(stops[index + 1]?.start ?? Infinity, stop.start, stop.end);
      const order = this.day.orders.get(stop.order);
      const isLast = order && stop.kind !== "pickup" && !stop.fruitless;
      stop.lateness = isLast ? lateness(order, stop.start) : 0;
      if (!isLast || stop.phase === "done") continue;
      // An order's warning outlasts its cause, so the stop's is the one that counts.
      const begun = stop.assignment?.started !== undefined;
      stop.atRisk &&= !begun;
      Object.assign(order, { atRisk: stop.atRisk, lateness: begun ? stop.lateness : 0 });
    }
    const vehicle = {
      id,
      stops,
      start: pointOf(described.start),
      place: pointOf(route.place),
      ping: this.pings.get(id),
      // With a roster, the description's shift only says when the vehicle joined.
      shift: described.roster ? null : windowOf(described.shift),
      status: nameOf(route.status, "VEHICLE_STATUS_"),
      silent: route.silent,
      estimated: route.estimated,
      details: pairsOf(described),
    };
    const ahead = stops.find((stop) => stop.place && stop.phase !== "done");
    if (ahead) ahead.from = vehicle.place;
    this.day.setVehicle(vehicle, this.roads);
  }

  stopsBehind(id, served) {
    const { orders } = this.day;
    const seen = (this.behind.get(id) ?? []).filter((stop) => !stop.order || orders.has(stop.order));
    const isLastTask = (stop) => stop.kind === "visit" || stop.kind === "delivery";
    const lastSeen = new Map(seen.filter(isLastTask).map((stop) => [stop.order, stop]));
    const serving = served.map((order) => {
      const unseen = { kind: "visit", order: order.id, place: order.place, arrival: Infinity };
      const stop = { ...(lastSeen.get(order.id) ?? unseen), promise: order.promise };
      return finished(stop, order.started, order.closed);
    });
    const isServing = new Set(served.map((order) => lastSeen.get(order.id)));
    const others = seen.filter((stop) => !isServing.has(stop));
    const stops = [...serving, ...others.map((stop) => ({ ...stop, fruitless: isLastTask(stop) }))];
    stops.sort((a, b) => a.end - b.end);
    stops.forEach((stop, index) => (stop.setOff ??= stops[index - 1]?.end ?? stop.arrival));
    return stops;
  }
}

function orderOf(record) {
  const order = record.changed ?? record.order;
  const known = {
    id: order.id,
    place: pointOf(order.task.place),
    windows: order.task.windows.map(windowOf),
    released: order.released,
    decided: record.decision.time,
    status: nameOf(record.status, "ORDER_STATUS_"),
    reason: nameOf(record.reason, "REASON_"),
    earliestOffer: record.decision.earliest_offer,
    vehicle: record.vehicle_id,
    pinned: Boolean(order.vehicle),
    promise: windowOf(record.promise),
    atRisk: record.at_risk,
    started: record.started ?? null,
    closed: record.closed ?? null,
    deferred: record.deferred,
    details: pairsOf(order),
    taskDetails: pairsOf(order.task),
    pickupDetails: pairsOf(order.pickup),
    erased: record.erased,
    outcomes: record.outcomes,
  };
  return { ...known, lateness: known.started === null ? 0 : lateness(known, known.started) };
}

function lateness(order, start) {
  const late = start - Math.min(order.promise?.[1] ?? Infinity, order.windows.at(-1)?.[1] ?? Infinity);
  return late > 1e-6 ? late : 0;
}

function stopsAhead(route) {
  const assignments = new Map(route.committed.map((assignment) => [assignment.sequence, assignment]));
  const stops = route.stops.map((stop) => ({
    kind: nameOf(stop.kind, "STOP_KIND_"),
    order: stop.order_id,
    place: pointOf(stop.place),
    setOff: stop.set_off,
    arrival: stop.arrival,
    start: stop.start,
    end: stop.end,
    eta: stop.eta && [stop.eta.low, stop.eta.mode, stop.eta.high],
    promise: windowOf(stop.promise),
    atRisk: stop.at_risk,
    assignment: assignments.get(stop.sequence),
  }));
  const home = route.committed.find((assignment) => assignment.kind === "STOP_KIND_UNSPECIFIED");
  const { returned } = route;
  if (route.end && Number.isFinite(returned) && (home || stops.length)) {
    const setOff = home?.set_off ?? stops.at(-1)?.end ?? home.not_before;
    const times = { setOff, arrival: returned, start: returned, end: returned };
    stops.push({ kind: "home", order: "", place: pointOf(route.end), ...times, assignment: home });
  }
  stops.forEach((stop, index) => (stop.phase = !index && stop.assignment ? "active" : "planned"));
  return stops.filter((stop) => Number.isFinite(stop.end));
}

function finished(stop, began, end) {
  const start = Math.min(began, end);
  const arrival = Math.min(stop.arrival, start);
  const setOff = stop.setOff === undefined ? undefined : Math.min(stop.setOff, arrival);
  return { ...stop, setOff, arrival, start, end, phase: "done", atRisk: false };
}

const removed = (route) => ({ ...route, status: "VEHICLE_STATUS_REMOVED", committed: [], stops: [] });
