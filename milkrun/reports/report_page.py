"""A fleet's report as one web page, which runs no script and loads nothing."""

from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from html import escape

from milkrun.reports.bar_charts import Bars, Series, columns_chart, legend, rows_chart
from milkrun.reports.figures import Figures, FleetReport
from milkrun.reports.report_tables import (
    HOUR,
    MINUTE,
    UNNAMED,
    ReportTable,
    cause_table,
    groups_of,
    heading,
    shown,
    shown_tables,
)

CONTENT_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
MOST_BARS = 20
_BLUE, _SKY, _AMBER, _RED = "#2b7bba", "#8ec6e8", "#e8a317", "#cc4b27"
_PLUM, _GREY = "#a05ca5", "#9aa3ab"
_OUTCOMES = (
    *(("on time", _BLUE), ("late", _AMBER), ("failed", _RED)),
    *(("rejected", _PLUM), ("cancelled", _GREY), ("open", _SKY)),
)
_DELAYS = (("left late", _PLUM), ("slow driving", _AMBER), ("long service", _RED))
_HOURS = (("driving", _BLUE), ("working or resting", _SKY), ("idle", _GREY))
_SERVICE = (("planned", _GREY), ("actual", _BLUE))
_UNSERVED = (("rejected", _PLUM), ("failed", _RED))
_STYLE = """
:root { color-scheme: light dark; --line: #8884; --faint: #8881 }
body { font: 15px/1.4 system-ui, sans-serif; max-width: 72rem; margin: 2rem auto; padding: 0 1rem }
h1 { font-size: 1.5rem; overflow-wrap: anywhere } h2 { font-size: 1rem; margin: 1.8rem 0 .4rem }
dl { display: flex; flex-wrap: wrap; gap: .6rem } dd { margin: 0; font-size: 1.5rem }
dl div { flex: 1 0 7rem; padding: .6rem .9rem; background: var(--faint); border-radius: 6px }
.plots { display: grid; gap: 0 2rem }
.plots { grid-template-columns: repeat(auto-fill, minmax(min(26rem, 100%), 1fr)) }
.plot { width: 100%; font-size: 12px } .plot text { fill: currentColor }
.plot line { stroke: var(--line) }
.legend { margin: 0 0 .4rem; font-size: .85rem } .legend span { margin-right: .7rem }
.table { overflow: auto; max-height: 36rem }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
th, td { padding: .25rem .6rem; text-align: right; border-bottom: 1px solid var(--line) }
th { position: sticky; top: 0; background: Canvas; white-space: nowrap }
.word { text-align: left; white-space: nowrap }
@media print { .table { max-height: none } section { break-inside: avoid } }
"""


def report_page(report: FleetReport) -> str:
    title = escape(heading(report))
    tables = "\n".join(map(_table, shown_tables(report)))
    body = f'{_headlines(report)}\n<div class="plots">{"".join(_plots(report))}</div>\n{tables}'
    return f"""<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{CONTENT_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{title}</title>
<style>{_STYLE}</style>
<h1>{title}</h1>
{body if tables else "<p>The record has nothing for these dates.</p>"}
</html>
"""


def _headlines(report: FleetReport) -> str:
    total = report.total
    error = total.eta_error / total.eta_count / MINUTE if total.eta_count else None
    figures = {
        "Served": f"{total.served:,} of {total.orders:,}",
        "On time": f"{total.on_time / total.served:.1%}" if total.served else "-",
        "Rejected": f"{sum(total.rejected.values()):,}",
        "Failed": f"{sum(total.failed.values()):,}",
        "Kilometres" if report.geographic else "Distance": (
            f"{total.distance / (1000 if report.geographic else 1):,.0f}"
        ),
        "Hours": f"{total.on_duty / HOUR:,.1f}",
        "ETA error, min": shown(error),
    }
    items = (
        f"<div><dt>{k}</dt><dd>{v.replace(' ', '&nbsp;')}</dd></div>" for k, v in figures.items()
    )
    return f"<dl>{''.join(items)}</dl>"


def _plots(report: FleetReport) -> Iterator[str]:
    groups = groups_of(report)
    vehicles = {name: each for name, each in groups["vehicle"].items() if name}
    if len(days := _every_date(groups["day"])) > 1:
        yield _plot("Orders by day", _bars(days, _outcomes), _OUTCOMES, columns_chart)
    else:
        yield _rows("Orders by vehicle", _bars(groups["vehicle"], _outcomes), _OUTCOMES)
    yield _rows("Minutes late, by vehicle and cause", _bars(vehicles, _delays), _DELAYS)
    yield _rows("Hours by vehicle", _bars(vehicles, _hours), _HOURS)
    service: dict[str, tuple[float, float]] = {}
    timed = {name: each for name, each in groups["job type"].items() if each.timed_stops}
    for name in sorted(timed, key=lambda name: -timed[name].timed_stops)[: MOST_BARS // 2]:
        each, unit = timed[name], MINUTE * timed[name].timed_stops
        service[f"{name} planned".lstrip()] = (each.planned_service / unit, 0.0)
        service[f"{name} actual".lstrip()] = (0.0, each.actual_service / unit)
    yield _rows("Minutes of service a stop, by job type", service, _SERVICE)
    total = report.total
    causes = (str(cause) for _, cause, _ in cause_table(report).rows)
    unserved = {each: (total.rejected.get(each, 0), total.failed.get(each, 0)) for each in causes}
    yield _rows("Orders not served, by cause", unserved, _UNSERVED)


def _every_date(days: Mapping[str, Figures]) -> dict[str, Figures]:
    """A day off is a gap among the bars."""
    if not days:
        return {}
    first, last = (date.fromisoformat(each) for each in (min(days), max(days)))
    dates = (str(first + timedelta(number)) for number in range((last - first).days + 1))
    return {each: days.get(each, Figures()) for each in dates}


def _outcomes(each: Figures) -> tuple[float, ...]:
    failed, rejected = sum(each.failed.values()), sum(each.rejected.values())
    return each.on_time, each.served - each.on_time, failed, rejected, each.cancelled, each.open


def _delays(each: Figures) -> tuple[float, ...]:
    return each.left_late / MINUTE, each.slow_driving / MINUTE, each.long_service / MINUTE


def _hours(each: Figures) -> tuple[float, ...]:
    working = max(0.0, each.on_duty - each.driving - each.idle)
    return each.driving / HOUR, working / HOUR, each.idle / HOUR


def _bars(groups: Mapping[str, Figures], values: Callable[[Figures], tuple[float, ...]]) -> Bars:
    return {name or UNNAMED: values(each) for name, each in groups.items()}


def _rows(title: str, bars: Bars, series: Series) -> str:
    if len(bars) > MOST_BARS:
        title += f": the {MOST_BARS} largest of {len(bars)}"
        bars = dict(sorted(bars.items(), key=lambda pair: -sum(pair[1]))[:MOST_BARS])
    return _plot(title, bars, series, rows_chart)


def _plot(title: str, bars: Bars, series: Series, chart: Callable[[Bars, Series], str]) -> str:
    used = [each for at, each in enumerate(series) if any(bar[at] > 0 for bar in bars.values())]
    return f"<section><h2>{title}</h2>{legend(used)}{chart(bars, series)}</section>" if used else ""


def _table(table: ReportTable) -> str:
    def row(tag: str, cells: list[str]) -> str:
        opening = [f'{tag} class="word"'] * table.words + [tag] * (len(cells) - table.words)
        pairs = zip(opening, cells, strict=True)
        return f"<tr>{''.join(f'<{start}>{escape(cell)}</{tag}>' for start, cell in pairs)}</tr>"

    rows = "\n".join(row("td", [shown(value) for value in each]) for each in table.rows)
    content = f"<table>{row('th', list(table.headers))}\n{rows}</table>"
    return f'<section><h2>{table.title}</h2><div class="table">{content}</div></section>'
