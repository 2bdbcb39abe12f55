"""The throughput figures as a bar chart."""

_COLOURS = {"ours": "#2456c4", "ours, rebooting": "#86aaff"}
_ROW, _LABEL, _BAR = 20, 120, 250


def draw(results, file):
    parts, height = [], 0
    for column, (part, database) in enumerate((("throughput", "SQLite"), ("postgresql", "PostgreSQL"))):
        x, y = 15 + column * (_LABEL + _BAR + 60), 0
        for figure in ("accepts/s", "polls/s", "cycles/s") if part in results else ():
            rates = {name: rate for name, rate in results[part][figure].items() if "generator" not in name}
            scale = _BAR / max(max(found[figure].values()) for found in results.values() if figure in found)
            parts.append(f'<text x="{x}" y="{y + 25}" font-weight="bold">{figure}, {database}</text>')
            for row, (name, rate) in enumerate(rates.items()):
                top, colour = y + 35 + row * _ROW, _COLOURS.get(name, "#9aa5b5")
                parts.append(f'<text x="{x}" y="{top + 12}">{name}</text>')
                parts.append(
                    f'<rect x="{x + _LABEL}" y="{top}" width="{rate * scale:.0f}" height="15" fill="{colour}"/>'
                )
                parts.append(f'<text x="{x + _LABEL + rate * scale + 5:.0f}" y="{top + 12}">{rate:,}</text>')
            y += 35 + (4 if figure == "cycles/s" else 3) * _ROW
        height = max(height, y + 10)
    size = f'width="{2 * (_LABEL + _BAR + 60) + 15}" height="{height}"'
    opening = f'<svg xmlns="http://www.w3.org/2000/svg" {size} font-family="sans-serif" font-size="13" fill="#1b2330">'
    file.parent.mkdir(exist_ok=True)
    file.write_text("\n".join([opening, f'<rect {size} fill="#fff"/>', *parts, "</svg>\n"]))
