"""A screen as SVG. Lines and blocks are drawn as shapes, as terminals do, so that they join in any font."""

from html import escape
from itertools import groupby

from rich.cells import cell_len

WIDTH, HEIGHT, MARGIN = 9, 19, 14
_FONTS = "'Fira Code','JetBrains Mono','SF Mono',Menlo,Consolas,'DejaVu Sans Mono',monospace"
# The weight of the upper and the lower half of each upright line.
_UPRIGHTS = dict(
    zip("│┃╵╷╹╻╽╿", [(1, 1), (3, 3), (1, 0), (0, 1), (3, 0), (0, 3), (1, 3), (3, 1)], strict=True)
)
_RULES = {"─": "", "━": 'stroke-width="3"', "╌": 'stroke-dasharray="3 1.5"', "┈": 'stroke-dasharray="1 1.25"'}
_CORNERS = {"╭": (1, 1), "╮": (-1, 1), "╰": (1, -1), "╯": (-1, -1)}
_RISING, _WIDENING = "▁▂▃▄▅▆▇█", "▏▎▍▌▋▊▉"
_DOTS = "⠉⠒⠤⣀"  # a pair of dots in each quarter of a cell, from the top
_SHAPES = {*_DOTS, *_UPRIGHTS, *_RULES, *_CORNERS, *_RISING, *_WIDENING}


def as_svg(strips, background):
    width, height = strips[0].cell_length * WIDTH + 2 * MARGIN, len(strips) * HEIGHT + 2 * MARGIN
    behind, in_front = [], []
    for row, strip in enumerate(strips):
        x, y = MARGIN, MARGIN + row * HEIGHT
        for text, style, _ in strip.simplify():
            ink, paper = (
                colour.triplet.hex if colour else background for colour in (style.color, style.bgcolor)
            )
            ink, paper = (paper, ink) if style.reverse else (ink, paper)
            if paper != background:
                behind.append(_rect(x, y, cell_len(text) * WIDTH, HEIGHT, paper))
            for shape, group in groupby(
                text, lambda glyph: glyph if glyph in _SHAPES or glyph == " " else ""
            ):
                run = "".join(group)
                if shape != " ":
                    in_front.append(_shape(run, x, y, ink) if shape else _word(run, x, y, ink, style))
                x += cell_len(run) * WIDTH
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}"'
            f' font-family="{_FONTS}" font-size="15" style="font-variant-ligatures:none">',
            f'<rect width="{width}" height="{height}" rx="10" fill="{background}"/>',
            f'<g shape-rendering="crispEdges">{"".join(behind)}</g>',
            "".join(in_front),
            "</svg>\n",
        ]
    )


def _word(text, x, y, ink, style):
    weight = ' font-weight="bold"' if style.bold else ""
    slant = ' font-style="italic"' if style.italic else ""
    length = f' textLength="{cell_len(text) * WIDTH}"' if len(text) > 1 else ""
    return f'<text x="{x}" y="{y + 14}" fill="{ink}"{length}{weight}{slant}>{escape(text)}</text>'


def _shape(run, x, y, ink):
    glyph, length, middle = run[0], len(run) * WIDTH, y + HEIGHT / 2
    if glyph in _RULES:
        return f'<path d="M{x} {middle:g}h{length}" stroke="{ink}" {_RULES[glyph]}/>'
    if glyph in _RISING:
        tall = HEIGHT * (_RISING.index(glyph) + 1) / 8
        return _rect(x, y + HEIGHT - tall, length, tall, ink)
    return "".join(_cell(glyph, left, y, ink) for left in range(x, x + length, WIDTH))


def _cell(glyph, x, y, ink):
    centre, half = x + WIDTH / 2, HEIGHT / 2
    if glyph in _WIDENING:
        return _rect(x, y, WIDTH * (_WIDENING.index(glyph) + 1) / 8, HEIGHT, ink)
    if glyph in _DOTS:
        top = y + HEIGHT * (_DOTS.index(glyph) + 0.5) / 4 - 1
        return _rect(x + 1.25, top, 2, 2, ink) + _rect(centre + 1.25, top, 2, 2, ink)
    if glyph in _CORNERS:
        across, down = _CORNERS[glyph]
        turn = (
            f"V{y + half + down * 4:g}Q{centre:g} {y + half:g} {centre + across * WIDTH / 2:g} {y + half:g}"
        )
        return f'<path d="M{centre:g} {y + half + down * half:g}{turn}" stroke="{ink}" fill="none"/>'
    upper, lower = _UPRIGHTS[glyph]
    parts = [(upper, y, HEIGHT)] if upper == lower else [(upper, y, half), (lower, y + half, half)]
    return "".join(
        _rect(centre - weight / 2, top, weight, tall, ink) for weight, top, tall in parts if weight
    )


def _rect(x, y, width, height, colour):
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" fill="{colour}"/>'
