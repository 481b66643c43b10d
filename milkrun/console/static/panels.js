// The headline figures, the promises at risk and the feed of decisions.
import { byId, element, onKeys, showTerms } from "./dom.js";
import { duration, explain, isBookedAhead, vehicleName } from "./wording.js";

const MOST_ROWS = 60;
export const TONES = { accepted: "good", served: "good", rejected: "bad", failed: "bad" };

export class Panels {
  constructor(view) {
    this.view = view;
    this.risks = new OrderList(byId("risks"), view);
    this.feed = new OrderList(byId("feed"), view);
  }

  draw() {
    const { day } = this.view;
    const known = [...day.orders.values()].filter((order) => day.status(order) !== null);
    const risks = known.filter((order) => day.atRisk(order));
    const deadline = (order) => order.promise?.[1] ?? order.started ?? Infinity;
    risks.sort((a, b) => deadline(a) - deadline(b));
    showTerms(byId("figures"), figures(day, known));
    byId("risk-count").textContent = risks.length || "";
    this.risks.show(risks.slice(0, MOST_ROWS).map((order) => riskRow(day, order)));
    // Among decisions made at one moment, as in a plan, the refusals matter most.
    const moment = (order) => (ended(day, order) ? order.closed : null) ?? order.decided ?? 0;
    known.sort((a, b) => moment(b) - moment(a) || Boolean(b.reason) - Boolean(a.reason));
    this.feed.show(known.slice(0, MOST_ROWS).map((order) => feedRow(day, order, moment(order))));
  }
}

const ended = (day, order) => ["rejected", "failed", "cancelled"].includes(day.status(order));

const onVehicle = (order) =>
  order.vehicle && `${isBookedAhead(order) ? "for a later round of" : "on"} ${vehicleName(order.vehicle)}`;

function figures(day, orders) {
  const having = (status) => orders.filter((order) => day.status(order) === status);
  const served = having("served");
  const waited = served.reduce((sum, order) => sum + order.started - order.released, 0);
  const trouble = (term, count) => [term, String(count), count ? "bad" : ""];
  const hasWork = (vehicle) => vehicle.stops.some((stop) => stop.order && day.knows(stop));
  const used = [...day.vehicles.values()].filter(hasWork);
  const rows = [
    ["Served", String(served.length)],
    ["Open", String(orders.filter((order) => day.isOpen(order)).length)],
    trouble("Rejected", having("rejected").length),
    trouble("Failed", having("failed").length),
    trouble("Late", served.filter((order) => order.lateness > 0).length),
    ["Mean wait", served.length ? duration(waited / served.length) : "–"],
    ["Vehicles used", `${used.length} of ${day.vehicles.size}`],
  ];
  const { distance, geographic } = day.fleet;
  if (distance !== undefined) {
    rows.push(["Day's distance", geographic ? `${(distance / 1000).toFixed(1)} km` : distance.toFixed(1)]);
  }
  return rows;
}

function riskRow(day, order) {
  const start = order.started ?? day.stopsOf(order.id).at(-1)?.start;
  const due = order.promise?.[1] ?? order.windows.at(-1)?.[1] ?? null;
  const expected = start === undefined ? "on no present route" : `expected ${day.clock.label(start)}`;
  return {
    id: order.id,
    time: due === null ? "" : day.clock.label(due),
    verdict: due !== null && start > due ? `${duration(start - due)} late` : "at risk",
    tone: "bad",
    note: [onVehicle(order), expected].filter(Boolean).join(" · "),
  };
}

function feedRow(day, order, moment) {
  const verdict = ended(day, order) ? day.status(order) : "accepted";
  const promise = order.promise && `promised ${day.clock.datedWindow(order.promise, day.now)}`;
  const planned = order.started !== null && `starts ${day.clock.label(order.started)}`;
  const notes = verdict === "accepted" ? [onVehicle(order), promise || planned] : [refusal(day, order)];
  return {
    id: order.id,
    time: order.decided === null ? "" : day.clock.label(moment),
    verdict,
    tone: TONES[verdict],
    note: notes.filter(Boolean).join(" · "),
  };
}

export function refusal(day, { reason, earliestOffer }) {
  const offer = earliestOffer == null ? "" : `; could start at ${day.clock.label(earliestOffer)}`;
  return explain(reason) + offer;
}

/** A list that is one tab stop, and keeps its rows (and so the focus) while it changes. */
class OrderList {
  constructor(list, view) {
    Object.assign(this, { list, view, items: new Map() });
    const step = (side) => (event) => event.target.closest("li")?.[side]?.firstChild.focus();
    onKeys(list, { ArrowDown: step("nextSibling"), ArrowUp: step("previousSibling") });
  }

  show(rows) {
    const wanted = new Set(rows.map((row) => row.id));
    for (const [id, item] of this.items) {
      if (!wanted.has(id)) item.remove(), this.items.delete(id);
    }
    let cursor = this.list.firstChild;
    rows.forEach((row, position) => {
      const item = this.itemFor(row);
      item.firstChild.tabIndex = position ? -1 : 0;
      item.firstChild.ariaCurrent = String(row.id === this.view.chosen.order);
      if (item === cursor) cursor = cursor.nextSibling;
      else this.list.insertBefore(item, cursor);
    });
  }

  itemFor(row) {
    if (!this.items.has(row.id)) {
      const button = element("button");
      button.onclick = () => this.view.select({ order: row.id });
      this.items.set(row.id, element("li", "", button));
    }
    const item = this.items.get(row.id);
    const content = JSON.stringify(row);
    if (item.shown !== content) {
      item.shown = content;
      item.firstChild.replaceChildren(
        element("time", "", row.time),
        Object.assign(element("b", "", row.id), { title: row.id }),
        element("span", row.tone, row.verdict),
        element("small", "", row.note),
      );
    }
    return item;
  }
}
