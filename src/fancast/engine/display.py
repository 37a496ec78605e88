"""How results print in a terminal and in a notebook."""

import html
from abc import ABC, abstractmethod

import polars as pl

from fancast._text import printable


class Shown(ABC):
    """A headline, and the first rows of the object's main table."""

    @abstractmethod
    def _headline(self) -> str: ...

    @abstractmethod
    def _preview(self) -> pl.DataFrame: ...

    def __repr__(self) -> str:
        return f"{printable(self._headline())}\n{as_text(self._preview())}"

    def _repr_html_(self) -> str:
        with pl.Config(tbl_hide_column_data_types=True, tbl_hide_dataframe_shape=True):
            return f"<p>{html.escape(self._headline())}</p>{self._preview()._repr_html_()}"


def as_text(frame: pl.DataFrame, rows: int = 10) -> str:
    with pl.Config(
        tbl_formatting="NOTHING",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
        tbl_cell_numeric_alignment="RIGHT",
        tbl_cols=-1,
        tbl_rows=rows,
        tbl_width_chars=-1,
    ):
        return "\n".join(printable(line.rstrip()) for line in str(frame).split("\n"))
