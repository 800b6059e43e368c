"""What `solve` returns: its data, with the ways in which a notebook shows them."""

import html
from typing import TYPE_CHECKING, Any

from jaxbaoa.solver.result_data import ResultData
from jaxbaoa.solver.summary import has_a_map, summary

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(ResultData):
    __doc__ = ResultData.__doc__

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw how the runs improved, or for points in a plane, a map of the chosen sites.

        Args:
            ax: Matplotlib's axes to draw on, so that several results can share a figure.

        Returns:
            The figure, which a notebook shows, and whose `savefig` writes a file.
        """
        from jaxbaoa.solver import pictures  # Matplotlib is slow to import

        draw = pictures.map_of if has_a_map(self.problem) else pictures.convergence_of
        return draw(self, ax)

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(summary(self, self.to_dict()))}</pre>"

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(summary(self, self.to_dict()))
