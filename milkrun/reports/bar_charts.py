"""Stacked bars as SVG that needs no script. Each piece of a bar tells its value on hover."""

from collections.abc import Mapping, Sequence
from html import escape
from math import ceil, floor, log10

Bars = Mapping[str, Sequence[float]]  # for each label, a value of each series
Series = Sequence[tuple[str, str]]  # the name and the colour of each

WIDTH = 520
_LONGEST_LABEL = 20


def rows_chart(bars: Bars, series: Series) -> str:
    """A bar from left to right for each label."""
    labels = [_shortened(label) for label in bars]
    left, step = 14 + 7 * max(map(len, labels)), 22
    bottom = step * len(bars) + 4
    ticks = _ticks(bars)
    scale = (WIDTH - left - 24) / ticks[-1]
    shapes = []
    for tick in ticks:
        x = left + tick * scale
        shapes += [_line(x, 0, x, bottom), _text(x, bottom + 14, f"{tick:g}", "middle")]
    for row, (label, values) in enumerate(bars.items()):
        x, y = left, 4 + row * step
        shapes.append(_text(left - 6, y + 12, labels[row], "end"))
        for (name, colour), value in zip(series, values, strict=True):
            shapes.append(_piece((x, y, value * scale, step - 6), colour, label, name, value))
            x += value * scale
    return _svg(shapes, bottom + 20)


def columns_chart(bars: Bars, series: Series) -> str:
    """A bar from the bottom up for each label, of which a few are written out."""
    left, top, bottom = 46, 10, 200
    ticks = _ticks(bars)
    scale, step = (bottom - top) / ticks[-1], (WIDTH - left - 30) / len(bars)
    width, every = min(0.8 * step, 60), ceil(len(bars) / 6)
    shapes = []
    for tick in ticks:
        y = bottom - tick * scale
        shapes += [_line(left, y, WIDTH - 30, y), _text(left - 6, y + 4, f"{tick:g}", "end")]
    for column, (label, values) in enumerate(bars.items()):
        middle, y = left + (column + 0.5) * step, float(bottom)
        if column % every == 0:
            shapes.append(_text(middle, bottom + 16, label, "middle"))
        for (name, colour), value in zip(series, values, strict=True):
            y -= value * scale
            box = (middle - width / 2, y, width, value * scale)
            shapes.append(_piece(box, colour, label, name, value))
    return _svg(shapes, bottom + 22)


def legend(series: Series) -> str:
    swatch = '<svg width="10" height="10"><rect width="10" height="10" fill="{}"/></svg>'
    keys = (f"<span>{swatch.format(colour)} {escape(name)}</span>" for name, colour in series)
    return f'<p class="legend">{" ".join(keys)}</p>'


def _ticks(bars: Bars) -> list[float]:
    """Round numbers from 0 to just past the longest bar."""
    most = max(sum(values) for values in bars.values()) or 1.0
    power = 10.0 ** floor(log10(most / 5))
    step = next(each * power for each in (1, 2, 5, 10) if most / (each * power) <= 5)
    if all(isinstance(value, int) for values in bars.values() for value in values):
        step = max(step, 1.0)
    return [number * step for number in range(ceil(most / step) + 1)]


def _shortened(label: str) -> str:
    """The end of a name is often what tells it from the next."""
    half = _LONGEST_LABEL // 2
    return label if len(label) <= _LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def _piece(box: Sequence[float], colour: str, label: str, name: str, value: float) -> str:
    if value <= 0:
        return ""
    x, y, width, height = (f"{each:.1f}" for each in box)
    told = escape(f"{label}, {name}: {round(value, 1):g}")
    place = f'x="{x}" y="{y}" width="{width}" height="{height}"'
    return f'<rect {place} fill="{colour}"><title>{told}</title></rect>'


def _line(x1: float, y1: float, x2: float, y2: float) -> str:
    return f'<line x1="{x1:.1f}" y1="{y1:.1f}" x2="{x2:.1f}" y2="{y2:.1f}"/>'


def _text(x: float, y: float, text: str, anchor: str) -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _svg(shapes: list[str], height: float) -> str:
    return f'<svg class="plot" role="img" viewBox="0 0 {WIDTH} {height}">{"".join(shapes)}</svg>'
