"""What `solve` returns: its data, with the ways to show them and to hand them over."""

import html
import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from jaxbaoa._files import write_atomically
from jaxbaoa.solver.result_data import ResultData
from jaxbaoa.solver.summary import has_a_map, summary

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Result(ResultData):
    __doc__ = ResultData.__doc__

    @property
    def assignment(self) -> "pd.DataFrame":
        """A line for each client: its nearest chosen site, the distance, and if it is covered."""
        from jaxbaoa.solver import plan  # pandas is slow to import

        return plan.assignment(self)

    def export(self, path: str | os.PathLike[str]) -> Path:
        """Write the best cover as a plan, and return the file's path.

        Args:
            path: A file that ends in `.csv` for the `assignment`, in `.xlsx` for a workbook that
                also has the sites and the summary, or in `.geojson` for a GIS.
        """
        from jaxbaoa.solver import exporting

        write_atomically(Path(path).resolve(), exporting.content(self, Path(path)))
        return Path(path)

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """Draw how the runs improved, or for places with coordinates, a map of the chosen sites.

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
