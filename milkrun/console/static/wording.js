// Times, lengths and reason codes as a dispatcher reads them.

const DAY = 86400;
const REASONS = {
  no_vehicle: "no vehicle can take it",
  skills: "no vehicle has the skills",
  capacity: "too large for any vehicle",
  unreachable: "no road leads there",
  not_loaded: "no vehicle can still load its goods",
  time_window: "its window cannot be reached in time",
  ride_time: "the ride would take too long",
  vehicle_limit: "beyond every vehicle's limits",
  stock: "no vehicle has the stock, or the room, for it",
  territory: "it allows no vehicle that could serve it",
  incompatible: "its goods may not ride with what is on board",
  relation: "its turn, or its tie to another order, cannot be kept",
  no_room: "no room in today's routes",
  not_worthwhile: "costs more than its prize",
  time_limit: "the search ran out of time",
  cut_off: "arrived after the cut-off",
  missed: "the stop was missed",
  breakdown: "its vehicle broke down",
  vehicle_left: "its vehicle left the fleet",
  delayed: "delays left no time for it",
  displaced: "it gave way to a more urgent order",
};

/** Those of an order's or a driver's details. */
export const USUAL_KEYS = ["name", "address", "phone", "notes"];

export const explain = (reason) => REASONS[reason] ?? reason?.replaceAll("_", " ") ?? "";

export const stopName = ({ kind, order }) => (kind === "pickup" ? `pickup of ${order}` : order);

/** A bare number would not read as a vehicle. */
export const vehicleName = (id) => (/^\d+$/.test(id) ? `vehicle ${id}` : id);

/** An order that waits for a later round is on none of the routes that are drawn. */
export const isBookedAhead = (order) => order.status === "waiting";

export function duration(seconds) {
  if (seconds < 59.5) return `${Math.round(seconds)} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 60) return `${minutes} min`;
  return `${Math.floor(minutes / 60)} h ${twoDigits(minutes % 60)}`;
}

const twoDigits = (number) => String(number).padStart(2, "0");

/** A fleet with an origin reads local time; one without reads hours from its second 0. */
export class Clock {
  constructor({ origin, timeZone }) {
    this.origin = origin ?? null;
    this.withSeconds = false;
    if (this.origin === null) return;
    const fields = { hour: "2-digit", minute: "2-digit", second: "2-digit", hourCycle: "h23" };
    this.times = new Intl.DateTimeFormat("en-GB", { timeZone, ...fields });
    this.dates = new Intl.DateTimeFormat(undefined, { timeZone, dateStyle: "medium" });
  }

  /** Seconds since local midnight, or since second 0. */
  reading(time) {
    if (this.origin === null) return Math.floor(time);
    const [hours, minutes, seconds] = this.times.format((this.origin + time) * 1000).split(":");
    return hours * 3600 + minutes * 60 + Number(seconds);
  }

  label(time, withSeconds = this.withSeconds) {
    const reading = this.reading(time + 1e-6);
    const size = Math.abs(reading);
    const parts = [Math.floor(size / 3600), Math.floor(size / 60) % 60];
    if (withSeconds) parts.push(size % 60);
    return (reading < 0 ? "−" : "") + parts.map(twoDigits).join(":");
  }

  date(time) {
    return this.origin === null ? "" : this.dates.format((this.origin + time) * 1000);
  }

  window([earliest, latest]) {
    if (latest === null) return `from ${this.label(earliest)}`;
    return `${this.label(earliest)}–${this.label(latest)}`;
  }

  /** With its date, if that is not the date of `now`. */
  datedWindow(window, now) {
    const date = this.date(window[0]);
    return (date === this.date(now) || window[0] < now ? "" : `${date}, `) + this.window(window);
  }

  /** The fleet time of "h:mm" on the day of `now`. */
  parse(text, now) {
    const [hours, minutes] = text.split(":").map(Number);
    const wanted = hours * 3600 + minutes * 60;
    if (this.origin === null) return wanted;
    const guess = Math.floor(this.origin + now) - this.origin + wanted - this.reading(now);
    // The clocks may change between now and then.
    const error = (((wanted - this.reading(guess)) % DAY) + DAY * 1.5) % DAY - DAY / 2;
    return guess + error;
  }
}
