// One row of time for each vehicle. Only the rows in view are drawn.
import { byId, clamp, freshContext, onKeys, onPointer, shortened } from "./dom.js";

const ROW = 40;
const AXIS = 22;
const NAMES = 128;
const RIGHT_MARGIN = 16;
const FAR_RIGHT = 1e4;
const WAITING = 0.22;
const TICKS = [1, 5, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10800, 21600, 43200, 86400];

export class Timeline {
  constructor(view) {
    Object.assign(this, { view, box: byId("timeline"), canvas: byId("timeline-canvas") });
    this.zoomed = null;
    const middle = () => this.xOf(view.chosen.time ?? view.day.now);
    const [closer, further] = [0.6, 1 / 0.6].map((factor) => () => this.zoom(factor, middle()));
    onKeys(this.box, {
      ArrowUp: () => this.stepVehicle(-1), ArrowDown: () => this.stepVehicle(1),
      ArrowLeft: () => this.stepStop(-1), ArrowRight: () => this.stepStop(1),
      "+": closer, "=": closer, "-": further, 0: () => this.show(null),
    });
    onPointer(this.canvas, {
      drag: (dx) => this.show(this.range.map((time) => time - dx / this.scale)),
      pick: (x, y) => this.pick(x, y),
      choose: (choice) => view.select(choice),
    });
    this.canvas.addEventListener("wheel", (event) => {
      if (!event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      this.zoom(Math.exp(event.deltaY / 300), event.offsetX);
    });
    this.box.addEventListener("scroll", () => this.draw());
  }

  get vehicles() {
    return [...this.view.day.vehicles.values()];
  }

  xOf(time) {
    return NAMES + (time - this.range[0]) * this.scale;
  }

  timeAt(x) {
    return this.range[0] + (x - NAMES) / this.scale;
  }

  show(range) {
    this.zoomed = range;
    this.draw();
  }

  zoom(factor, x) {
    const fixed = clamp(this.timeAt(x), ...this.range);
    const [from, to] = this.range.map((time) => fixed + (time - fixed) * factor);
    const [first, last] = this.view.day.span;
    if (to - from >= 1) this.show(to - from < last - first ? [from, to] : null);
  }

  pick(x, y) {
    const vehicle = y > AXIS && this.vehicles[Math.floor((y - AXIS + this.box.scrollTop) / ROW)];
    if (!vehicle) return {};
    const time = this.timeAt(x);
    const under = (stop) => stop.setOff <= time && time <= stop.end + 3 / this.scale;
    return choiceOf(vehicle, x > NAMES && this.stopsOf(vehicle).findLast(under));
  }

  stopsOf(vehicle) {
    return vehicle.stops.filter((stop) => stop.order && this.view.day.knows(stop));
  }

  stepVehicle(step) {
    const { vehicles, view } = this;
    const row = vehicles.findIndex((vehicle) => vehicle.id === view.chosen.vehicle);
    if (vehicles.length) view.select(choiceOf(vehicles[clamp(row + step, 0, vehicles.length - 1)]));
  }

  stepStop(step) {
    const { day, chosen } = this.view;
    const vehicle = day.vehicles.get(chosen.vehicle) ?? this.vehicles[0];
    const stops = vehicle ? this.stopsOf(vehicle) : [];
    const isChosen = (stop) => stop.order === chosen.order && (chosen.kind ?? stop.kind) === stop.kind;
    const at = stops.findIndex(isChosen);
    const upcoming = Math.max(0, stops.findIndex((stop) => day.phase(stop) !== "done"));
    const next = stops[at < 0 ? upcoming : clamp(at + step, 0, stops.length - 1)];
    if (next) this.view.select(choiceOf(vehicle, next));
  }

  /** Scrolls the selection into view. */
  reveal({ vehicle, time }) {
    const { box, zoomed } = this;
    const top = this.vehicles.findIndex((each) => each.id === vehicle) * ROW;
    if (top >= 0) box.scrollTop = clamp(box.scrollTop, top + ROW + AXIS - box.clientHeight, top);
    if (zoomed && (time < zoomed[0] || time > zoomed[1])) {
      this.zoomed = zoomed.map((edge) => edge + time - (zoomed[0] + zoomed[1]) / 2);
    }
  }

  draw() {
    const { box, vehicles, view: { day, theme, chosen } } = this;
    const fullHeight = `${AXIS + Math.max(vehicles.length, 2) * ROW}px`;
    if (this.fullHeight !== fullHeight) byId("timeline-rows").style.height = this.fullHeight = fullHeight;
    const [width, height] = [box.clientWidth, box.clientHeight];
    if (this.height !== height) this.canvas.style.height = `${(this.height = height)}px`;
    const context = freshContext(this.canvas, width, height);
    this.range = this.zoomed ?? [Math.min(day.span[0], day.now), Math.max(day.span[1], day.now)];
    this.scale = (width - NAMES - RIGHT_MARGIN) / (this.range[1] - this.range[0]);
    const firstRow = Math.floor(box.scrollTop / ROW);
    vehicles.slice(firstRow, firstRow + Math.ceil(height / ROW) + 1).forEach((vehicle, offset) => {
      const top = AXIS + (firstRow + offset) * ROW - box.scrollTop;
      const background = vehicle.id === chosen.vehicle ? theme.chosen : theme.panel;
      paint(context, background, 1, 0, top, width, ROW);
      for (const stop of vehicle.stops) if (day.knows(stop)) this.drawStop(context, stop, top);
      paint(context, background, 1, 0, top, NAMES - 2, ROW);
      paint(context, theme.rule, 1, 0, top, width, 1);
      this.drawName(context, vehicle, top);
    });
    this.drawAxis(context, width, height);
  }

  drawName(context, vehicle, top) {
    const { day, theme } = this.view;
    const warning = (vehicle.silent && "silent") || (vehicle.estimated && "no road data");
    const trouble = day.isBroken(vehicle) ? "broken down" : warning;
    const note = trouble || (vehicle.status !== "active" && vehicle.status);
    paint(context, theme.of(vehicle), 1, 14, top + 10, 4, ROW - 20);
    context.fillStyle = theme.ink;
    context.fillText(shortened(vehicle.id, 14), 25, top + (note ? 14 : ROW / 2));
    context.fillStyle = trouble ? theme.bad : theme.muted;
    if (note) context.fillText(note, 25, top + 28);
  }

  /** A span of time as a bar `thickness` high, at least `least` wide. */
  drawBar(context, colour, alpha, [from, to], top, thickness, least = 0) {
    const [left, right] = [Math.max(this.xOf(from), 0), Math.min(this.xOf(to), FAR_RIGHT)];
    if (right < 0 || left > FAR_RIGHT || (to <= from && !least)) return;
    paint(context, colour, alpha, left, top, Math.max(right - left, least), thickness);
  }

  drawStop(context, stop, top) {
    const { day, theme, chosen } = this.view;
    const colour = ["break", "standby"].includes(stop.kind) || stop.fruitless ? theme.muted : theme.of(stop.vehicle);
    const phase = day.phase(stop);
    const isChosen = Boolean(stop.order) && stop.order === chosen.order;
    const strength = phase === "planned" && !isChosen ? 0.6 : 1;
    // A driver may wait at the last stop as well as at this one.
    const before = stop.vehicle.stops[stop.number - 1];
    if (before && before.kind !== "home" && day.knows(before)) {
      this.drawBar(context, colour, WAITING, [before.end, stop.setOff], top + 16, 8);
    }
    this.drawBar(context, colour, strength, [stop.setOff, stop.arrival], top + 19, 2);
    this.drawBar(context, colour, WAITING, [stop.arrival, stop.start], top + 16, 8);
    if (stop.kind === "home") return;
    // A pixel short, so that stops at one place stay apart.
    this.drawBar(context, colour, strength, [stop.start, stop.end - 1 / this.scale], top + 13, 14, 2);
    if (stop.lateness > 0) {
      this.drawBar(context, theme.bad, 1, [stop.start - stop.lateness, stop.start], top + 27, 4, 2);
    }
    if (isChosen || phase !== "done") {
      if (stop.promise) this.drawPromise(context, stop, top, isChosen);
      if (stop.eta) this.drawEta(context, stop.eta, top, colour, isChosen);
    }
    const [left, length] = [this.xOf(stop.start), Math.max((stop.end - stop.start) * this.scale, 2)];
    const label = (stop.kind === "pickup" ? "▴" : "") + (stop.order || stop.kind);
    Object.assign(context, { globalAlpha: 1, strokeStyle: theme.ink, lineWidth: 2 });
    if (isChosen) context.strokeRect(left - 1, top + 12, length + 2, 16);
    if (length > 10 && context.measureText(label).width + 3 < length) {
      context.fillStyle = strength < 1 ? theme.ink : theme.panel;
      context.fillText(label, left + 2, top + 20.5);
    }
  }

  drawPromise(context, stop, top, isChosen) {
    const { theme } = this.view;
    const [earliest, latest] = [stop.promise[0], stop.promise[1] ?? Infinity];
    const threatened = stop.atRisk || stop.lateness > 0;
    // A promise whose end is out of sight says little, and a row of them hides the others.
    if (latest > this.range[1] && earliest < this.view.day.now && !isChosen && !threatened) return;
    const ink = threatened ? theme.bad : isChosen ? theme.ink : theme.muted;
    const alpha = isChosen || threatened ? 1 : 0.7;
    // Neighbouring promises overlap, so they take turns on three levels.
    const level = top + 30 + (stop.number % 3) * 3;
    this.drawBar(context, ink, alpha, [earliest, latest], level + 1, isChosen ? 2 : 1);
    for (const edge of [earliest, latest]) this.drawBar(context, ink, alpha, [edge, edge], level - 2, 4, 1);
  }

  drawEta(context, eta, top, colour, isChosen) {
    if (eta[2] <= eta[0]) return;
    Object.assign(context, { fillStyle: colour, globalAlpha: isChosen ? 0.9 : 0.3 });
    context.beginPath();
    eta.forEach((time, corner) => context.lineTo(this.xOf(time), top + (corner === 1 ? 3 : 12)));
    context.fill();
  }

  drawAxis(context, width, height) {
    const { day, theme } = this.view;
    const [from, to] = this.range;
    const step = TICKS.find((seconds) => seconds * this.scale >= 72) ?? Math.ceil((to - from) / 691200) * 86400;
    paint(context, theme.panel, 1, 0, 0, width, AXIS);
    const past = ((day.clock.reading(from) % step) + step) % step;
    for (let time = Math.floor(from) - past; time <= to; time += step) {
      if (time < from) continue;
      paint(context, theme.muted, 0.18, Math.round(this.xOf(time)), 6, 1, height);
      Object.assign(context, { globalAlpha: 1, fillStyle: theme.muted });
      context.fillText(day.clock.label(time, day.clock.withSeconds || step < 60), this.xOf(time) + 4, AXIS / 2);
    }
    if (day.now >= from) paint(context, theme.ink, 1, this.xOf(day.now) - 1, AXIS - 4, 2, height);
  }
}

function paint(context, colour, alpha, ...box) {
  context.fillStyle = colour;
  context.globalAlpha = alpha;
  context.fillRect(...box);
}

function choiceOf(vehicle, stop) {
  if (!stop) return { vehicle: vehicle.id };
  return { vehicle: vehicle.id, order: stop.order, kind: stop.kind, time: stop.start };
}
