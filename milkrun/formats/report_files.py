"""A fleet's report as the content of a file or of an HTTP answer."""

from collections.abc import Callable, Sequence

from milkrun.formats.results.exports import safe_csv
from milkrun.reports.figures import FleetReport
from milkrun.reports.report_page import report_page
from milkrun.reports.report_tables import (
    ReportTable,
    Value,
    full_table,
    groups_of,
    heading,
    late_table,
    report_text,
)

MEDIA_TYPES = {
    "text": "text/plain; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "html": "text/html; charset=utf-8",
}


def render(report: FleetReport, form: str) -> bytes:
    """`form` is a key of `MEDIA_TYPES`."""
    content = _RENDERERS[form](report)
    return content.encode() if isinstance(content, str) else content


def _csv(report: FleetReport) -> str:
    """One table, whose first column says what each row is a group of."""
    groups = {"total": {"": report.total}, **groups_of(report)}
    tables = {by.replace(" ", "_"): full_table(report, by, each) for by, each in groups.items()}
    rows = ([by, *row] for by, table in tables.items() for row in _rounded(table))
    return safe_csv(["by", "name", *tables["total"].headers[1:]], rows)


def _workbook(report: FleetReport) -> bytes:
    from milkrun.formats.results.sheets import workbook_bytes

    total = full_table(report, "fleet", {heading(report): report.total})._replace(title="Total")
    tables = [full_table(report, by, each) for by, each in groups_of(report).items()]
    sheets = (total, *tables, late_table(report))
    return workbook_bytes({each.title: (each.headers, _rounded(each)) for each in sheets})


def _rounded(table: ReportTable) -> list[Sequence[Value]]:
    return [[round(v, 3) if isinstance(v, float) else v for v in row] for row in table.rows]


_RENDERERS: dict[str, Callable[[FleetReport], str | bytes]] = {
    "text": report_text,
    "csv": _csv,
    "xlsx": _workbook,
    "html": report_page,
}
