"""A figure as SVG to put inside a page.

matplotlib draws letters as outlines unless a global setting says otherwise. Here they stay
text, so that a name can be searched for, and shows in any script that the browser has a font for.
"""

from __future__ import annotations

import io
from typing import Any

from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.backends.backend_svg import RendererSVG
from matplotlib.colors import to_hex
from matplotlib.figure import Figure

POINTS_PER_INCH = 72
ANCHORS = {"center": ("middle", 0.5), "right": ("end", 1.0), "left": ("start", 0.0)}


def inline_svg(figure: Figure) -> str:
    """An ``<svg>`` element. The figure is of no use afterwards."""
    stream = io.StringIO()
    figure.set_dpi(POINTS_PER_INCH)
    width, height = figure.get_size_inches() * POINTS_PER_INCH
    no_metadata = dict.fromkeys(("Creator", "Date", "Format", "Type"))
    renderer = _Renderer(width, height, stream, metadata=no_metadata)
    _Canvas(figure).renderer = renderer
    figure.draw(renderer)
    renderer.finalize()
    text = stream.getvalue()
    body = text[text.index(">", text.index("<svg")) + 1 :]
    return f'<svg viewBox="0 0 {width:g} {height:g}">{body}'


class _Canvas(FigureCanvasBase):
    """Lets the layout measure text with the renderer that will draw it."""

    renderer: RendererSVG

    def get_renderer(self) -> RendererSVG:
        return self.renderer


class _Renderer(RendererSVG):
    def open_group(self, s: str, gid: str | None = None) -> None:
        self.writer.start("g")  # With no id, since every chart would repeat the same ones.

    def get_text_width_height_descent(self, s: str, prop: Any, ismath: Any) -> Any:
        # matplotlib's font lacks most scripts, and warns: measure a wide letter in their place.
        known = "".join(char if " " <= char < "\u0180" else "W" for char in s)
        return super().get_text_width_height_descent(known, prop, False)

    def draw_text(
        self,
        gc: Any,
        x: float,
        y: float,
        s: str,
        prop: Any,
        angle: float,
        ismath: Any = False,
        mtext: Any = None,
    ) -> None:
        # The browser's font has other widths, so hold the text by the side it is aligned on.
        side = mtext.get_horizontalalignment() if mtext is not None else "left"
        if angle and mtext is not None and mtext.get_rotation_mode() != "anchor":
            side = "right"  # An upright label under an axis.
        anchor, share = ANCHORS[side]
        width = self.get_text_width_height_descent(s, prop, False)[0]
        attributes = {
            "transform": f"translate({x:.1f} {y:.1f}) rotate({-angle:g})",
            "x": f"{share * width:.1f}",
            "text-anchor": anchor,
            "font-size": f"{prop.get_size_in_points():g}",
            "fill": to_hex(gc.get_rgb()),
        }
        self.writer.element("text", s, attrib=attributes)
