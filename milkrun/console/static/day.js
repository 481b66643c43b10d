// The day that every part of the page shows, whether it is live or recorded.
//
// vehicle: {id, start, shift, status, brokeDown, estimated, stops}
// stop:    {kind, order, place, setOff, arrival, start, end, lateness, promise, eta, road, phase}
// order:   {id, place, pickup, released, decided, status, reason, vehicle, promise, started, closed}
// An order may have details, taskDetails and pickupDetails, and a vehicle details: [[key, text]].
// A place is [x, y], a window [earliest, latest or null], and an ETA [low, likely, high].
import { clamp } from "./dom.js";
import { Clock } from "./wording.js";

export class Day {
  constructor(fleet) {
    this.fleet = fleet;
    this.clock = new Clock(fleet);
    this.vehicles = new Map();
    this.orders = new Map();
    this.now = 0;
    this.span = [0, 1];
    this.revision = 0;
  }

  /** `roads` gives the shape of the legs that bring none of their own. */
  setVehicle(vehicle, roads) {
    vehicle.number = this.vehicles.get(vehicle.id)?.number ?? this.vehicles.size;
    let from = vehicle.start;
    let drives = [];
    for (const [number, stop] of vehicle.stops.entries()) {
      Object.assign(stop, { vehicle, number });
      // A break has no place: it interrupts the drive to the next stop.
      drives.push([stop.setOff, stop.arrival]);
      if (!stop.place) continue;
      from = stop.from ?? from ?? stop.place;
      stop.line = [from, ...(stop.road ?? roads?.between(from, stop.place) ?? []), stop.place];
      stop.drives = drives;
      [from, drives] = [stop.place, []];
    }
    vehicle.legs = vehicle.stops.filter((stop) => stop.place);
    this.vehicles.set(vehicle.id, vehicle);
  }

  /** Call after a batch of changes. */
  changed() {
    let [first, last] = [Infinity, -Infinity];
    const include = (time) => ([first, last] = [Math.min(first, time), Math.max(last, time)]);
    for (const vehicle of this.vehicles.values()) {
      for (const stop of vehicle.stops) [stop.setOff, stop.end].forEach(include);
      if (Number.isFinite(vehicle.brokeDown)) include(vehicle.brokeDown);
    }
    for (const { decided, closed } of this.orders.values()) {
      [decided, closed].filter(Number.isFinite).forEach(include);
    }
    if (first > last) [first, last] = [this.now, this.now + 3600];
    this.span = [first, Math.max(last, first + 1)];
    this.clock.withSeconds = last - first < 3600;
    this.revision++;
  }

  /** "planned", "active" or "done". A live stop says which; a recorded one follows the clock. */
  phase(stop) {
    if (stop.phase) return stop.phase;
    if (this.now >= stop.end) return "done";
    return this.now > (stop.drives?.[0][0] ?? stop.setOff) ? "active" : "planned";
  }

  /** An order's status now, or null before it has come in. */
  status(order) {
    if (this.fleet.live) return order.status;
    if (order.decided !== null && this.now < order.decided) return null;
    return order.closed !== null && this.now < order.closed ? "planned" : order.status;
  }

  isBroken(vehicle) {
    return vehicle.status === "broken" || this.now >= (vehicle.brokeDown ?? Infinity);
  }

  isOpen(order) {
    return ["planned", "waiting"].includes(this.status(order));
  }

  /** Once work has begun, a promise is kept or broken, and no longer at risk. */
  atRisk(order) {
    if (!this.isOpen(order)) return false;
    return this.fleet.live ? order.atRisk : order.lateness > 0 && this.now < order.started;
  }

  /** A recorded day shows no stop before its order came in. */
  knows(stop) {
    const order = this.orders.get(stop.order);
    return !order || this.status(order) !== null;
  }

  /** How much of the drive to `stop` lies behind, from 0 to 1. */
  driven(stop) {
    let [done, total] = [0, 0];
    for (const [from, to] of stop.drives) {
      done += clamp(this.now - from, 0, to - from);
      total += to - from;
    }
    return total > 0 ? done / total : 1;
  }

  stopsOf(orderId) {
    const stops = [...this.vehicles.values()].flatMap((vehicle) => vehicle.stops);
    return stops.filter((stop) => stop.order === orderId);
  }

  /** Changes whenever anything but the vehicles' positions needs drawing again. */
  stamp() {
    let steps = 0;
    if (!this.fleet.live) {
      for (const vehicle of this.vehicles.values()) {
        for (const stop of vehicle.stops) steps += ["active", "done"].indexOf(this.phase(stop));
      }
      for (const order of this.orders.values()) {
        steps += (this.status(order) !== null) + (this.now >= order.closed) + (this.now >= order.started);
      }
    }
    return `${this.revision}/${steps}`;
  }
}
