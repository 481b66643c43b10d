"""A fleet's report as text, CSV, a workbook and a page."""

import csv
import io
from dataclasses import replace
from html.parser import HTMLParser

import pytest
from openpyxl import load_workbook

from milkrun.formats.report_files import MEDIA_TYPES, render
from milkrun.reports.figures import Figures, FleetReport, LateStop

ODD = "=1+1</text><script>\x1b[2J"
MONDAY = Figures(
    served=4,
    on_time=3,
    failed={"missed": 1},
    eta_count=4,
    eta_error=1200.0,
    eta_bias=-240.0,
    distance=12_500.0,
    driving=3600.0,
    on_duty=9000.0,
    idle=1800.0,
    timed_stops=4,
    planned_service=2400.0,
    actual_service=3600.0,
    late_stops=1,
    lateness=600.0,
    left_late=60.0,
    slow_driving=180.0,
    long_service=360.0,
)
REFUSED = Figures(rejected={"no_room": 2})
REPORT = FleetReport(
    ODD,
    "2026-03-02",
    "2026-03-04",
    MONDAY + MONDAY + REFUSED,
    days={"2026-03-04": MONDAY + REFUSED, "2026-03-02": MONDAY},
    vehicles={"": REFUSED, "van-10": MONDAY, "van-9": MONDAY},
    job_types={ODD: MONDAY + MONDAY + REFUSED},
    late=(LateStop("2026-03-02", "van-9", ODD, 600.0, 60.0, 180.0, 360.0),),
    geographic=True,
)


def test_the_csv_has_each_group_in_kilometres_hours_and_minutes():
    rows = list(csv.DictReader(io.StringIO(render(REPORT, "csv").decode("utf-8-sig"))))
    assert [(row["by"], row["name"][:10]) for row in rows] == [
        *(("total", ""), ("day", "2026-03-02"), ("day", "2026-03-04")),
        *(("vehicle", "van-9"), ("vehicle", "van-10"), ("vehicle", ""), ("job_type", "'=1+1</tex")),
    ]
    expected = {"orders": 7, "rejected_no_room": 2, "failed_missed": 1, "distance_km": 12.5}
    expected |= {"hours": 2.5, "idle_hours": 0.5, "eta_error_min": 5, "eta_bias_min": -1}
    expected |= {"planned_service_min": 10, "actual_service_min": 15, "long_service_min": 6}
    assert {key: float(rows[2][key]) for key in expected} == expected
    assert rows[5]["eta_error_min"] == ""


def test_the_text_splits_a_delay_and_sends_the_terminal_no_commands():
    text = render(REPORT, "text").decode()
    assert text.splitlines()[-1].split()[-4:] == ["10.0", "1.0", "3.0", "6.0"]
    assert "\x1b" not in text and "no_room" in text


def test_the_workbook_has_numbers_as_numbers_and_no_formula():
    book = load_workbook(io.BytesIO(render(REPORT, "xlsx")))
    assert book.sheetnames == ["Total", "By day", "By vehicle", "By job type", "The latest stops"]
    assert [cell.value for cell in book["By day"][2][:3]] == ["2026-03-02", 5, 4]
    assert book["By job type"]["A2"].value.startswith("=1+1")
    assert "f" not in {cell.data_type for sheet in book for row in sheet for cell in row}


class Page(HTMLParser):
    def __init__(self, report):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(render(report, "html").decode())

    def handle_starttag(self, tag, attributes):
        self.tags.append(dict(attributes).get("class") or tag)

    def handle_data(self, data):
        self.texts.append(data)


def test_the_page_has_its_plots_and_shows_names_as_text():
    page = Page(REPORT)
    assert page.tags.count("plot") == 5 and "script" not in page.tags
    assert ODD in page.texts and "van-9, long service: 6" in page.texts
    assert "2026-03-03" in page.texts, "a day off keeps its place among the bars"


def test_a_large_fleet_has_only_its_largest_bars():
    vans = {f"van-{n}": replace(MONDAY, left_late=60.0 * n) for n in range(50)}
    texts = Page(replace(REPORT, vehicles=vans)).texts
    assert "van-49, left late: 49" in texts and "van-1, left late: 1" not in texts


@pytest.mark.parametrize("form", MEDIA_TYPES)
def test_dates_with_nothing_on_record_can_be_shown(form):
    content = render(FleetReport("north", "2026-03-02", "2026-03-02", Figures()), form)
    assert {"csv": b"total,,0,0", "xlsx": b"PK"}.get(form, b"has nothing") in content
