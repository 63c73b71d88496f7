"""The headline figures as an SVG, which reads on a light and on a dark page."""

import statistics
from html import escape

from bench.compare import MEDIAN, RATE, SHARED_MEDIAN, Figures
from bench.report import number

_PANELS = {
    RATE: "Messages a second until all are listed (more is better)",
    MEDIAN: "Milliseconds from MAIL FROM to content, in a new mailbox (less is better)",
    SHARED_MEDIAN: "The same in a catch-all that holds 9,600 emails (less is better)",
}
_LEFT, _BAR, _ROW = 90, 480, 26


def chart(figures: Figures) -> str:
    """A bar is the median of the runs, and the line on it their range."""
    shapes, y = [], 4
    for measure, title in (panel for panel in _PANELS.items() if panel[0] in figures):
        shapes.append(f'<text x="16" y="{(y := y + _ROW)}" font-weight="600">{escape(title)}</text>')
        scale = _BAR / max(max(values) for values in figures[measure].values())
        for index, (server, values) in enumerate(figures[measure].items()):
            middle, top = statistics.median(values), (y := y + _ROW) - 14
            low, high = (_LEFT + scale * each for each in (min(values), max(values)))
            colour = "#b8bfca" if index else "#5b7cfa"
            shapes += [
                f'<text x="16" y="{y}">{escape(server)}</text>',
                f'<rect x="{_LEFT}" y="{top}" width="{scale * middle:.0f}" height="18" fill="{colour}"/>',
                f'<path d="M{low:.0f} {top + 5}v8m0 -4H{high:.0f}m0 -4v8" stroke="#1f2328" fill="none"/>',
                f'<text x="{high + 8:.0f}" y="{y}">{number(middle)}</text>',
            ]
        y += 14
    size = f'width="{_LEFT + _BAR + 80}" height="{y + 6}"'
    style = 'font-family="sans-serif" font-size="14" fill="#1f2328"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} {style}>'
    return "\n".join([opening, f'<rect {size} rx="8" fill="#fff"/>', *shapes, "</svg>\n"])
