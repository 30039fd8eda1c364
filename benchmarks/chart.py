"""Draws ratios as bars on a logarithmic axis."""

from html import escape
from math import ceil, log10

_LEFT, _WIDTH, _ROW, _TOP = 240, 400, 30, 44


def bar_chart(title: str, ratios: dict[str, float]) -> str:
    decades = max(1, ceil(log10(max(ratios.values()))))
    bottom = _TOP + _ROW * len(ratios)
    parts = [f'<text x="12" y="24" font-weight="bold">{escape(title)}</text>']
    for power in range(decades + 1):
        x = _LEFT + _WIDTH * power / decades
        parts.append(f'<path d="M{x:.0f} {_TOP}V{bottom}" stroke="#ccc"/>')
        parts.append(f'<text x="{x:.0f}" y="{bottom + 18}" text-anchor="middle">{10**power:,}</text>')
    for row, (name, ratio) in enumerate(sorted(ratios.items(), key=lambda item: item[1])):
        y, length = _TOP + _ROW * row, max(0, _WIDTH * log10(ratio) / decades)
        parts.append(f'<text x="{_LEFT - 8}" y="{y + 20}" text-anchor="end">{escape(name)}</text>')
        parts.append(f'<rect x="{_LEFT}" y="{y + 6}" width="{length:.0f}" height="18" fill="#2b6cb0"/>')
        parts.append(
            f'<text x="{_LEFT + length + 6:.0f}" y="{y + 20}">{ratio:.{1 if ratio < 20 else 0}f}</text>'
        )
    size = f'width="{_LEFT + _WIDTH + 40}" height="{bottom + 30}"'
    head = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13">'
    return "\n".join([head, f'<rect {size} fill="white"/>', *parts, "</svg>\n"])
