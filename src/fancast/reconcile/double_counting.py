"""What would make a total count something twice: totals among the rows, and two parents."""

import numpy as np
import polars as pl

from fancast._arrays import Bools, Floats
from fancast._errors import InputError
from fancast.data.grouping import group_rows
from fancast.data.keys import key_names
from fancast.data.tables import listed
from fancast.reconcile.formula import Formula
from fancast.reconcile.layout import membership
from fancast.reconcile.levels import ALL

_TOTAL = "total|totals|totale|totaal|totalt|subtotal|sub-total|all|overall|gesamt|insgesamt"
# Published totals differ from the sum of their parts by rounding.
_ROUNDING = 2e-3
_FEWEST_VALUES = 4


def check_parents(keys: pl.DataFrame, formula: Formula) -> None:
    for parent, child in formula.nested:
        pairs = keys.select(parent=pl.col(parent), child=pl.col(child)).unique(maintain_order=True)
        shared = pairs.filter(pl.col("child").is_duplicated())
        if shared.height:
            found = shared.group_by("child", maintain_order=True).agg("parent")
            cases = [f"{one!r} is under {listed(above, 4)}" for one, above in found.head(5).rows()]
            more = f"; and {found.height - 5:,} more" if found.height > 5 else ""
            raise InputError(
                f"Each {child} must be under one {parent}, but {'; '.join(cases)}{more}. Correct "
                f"or rename them, or cross the keys with * if any {parent} may have any {child}."
            )


def check_no_totals(keys: pl.DataFrame, own: list[str], values: Floats, formula: Formula) -> None:
    """`keys` holds the formula's keys and the panel's `own`. `values` has no missing ones."""
    found: dict[str, None] = {}
    for key in keys.columns:
        if (keys[key] == ALL).any():
            raise InputError(
                f"{key} already holds {ALL!r}, so these series are a hierarchy with its totals. "
                "Forecast and reconcile them as they are, or aggregate the bottom series alone."
            )
        others = [name for name in own if name != key]
        for parents in {tuple(formula.ancestors(key)): 0, tuple(others): 0}:
            groups = group_rows(keys.select(*parents, key), keys.height)
            nodes = keys.select(*parents, key)[groups.firsts]
            totals = _are_totals(nodes, membership(groups.codes, len(groups)) @ values)
            if totals.any():
                found |= dict.fromkeys(key_names(nodes.filter(totals)))
                break
    if found:
        raise InputError(
            f"The data already holds totals, which would be counted twice: {listed(list(found))}. "
            "Leave those rows out, as the hierarchy makes its own."
        )


def _are_totals(nodes: pl.DataFrame, values: Floats) -> Bools:
    """By name or by number. The last column tells siblings apart, and the others are parents."""
    families = group_rows(nodes.drop(nodes.columns[-1]), nodes.height)
    adding, family = membership(families.codes, len(families)), families.codes
    has_siblings = np.bincount(family)[family] > 1
    name = nodes.to_series(-1).cast(pl.String).fill_null("").str.strip_chars().str.to_lowercase()
    called_total = name.str.contains(rf"^(grand )?({_TOTAL})$").to_numpy()
    hints = name.str.contains(rf"\b({_TOTAL})\b").to_numpy()

    size = np.abs(values).sum(axis=1)
    gap = np.abs((adding @ values)[family] - 2 * values).sum(axis=1)
    is_sum = (size > 0) & (gap <= _ROUNDING * size)
    # A twin, or a multiple of the same pattern, equals its siblings' sum without being their total.
    patterns = values / np.where(size > 0, size, 1)[:, None]
    candidate = np.zeros(len(families), dtype=np.int64)
    candidate[family[is_sum]] = np.flatnonzero(is_sum)
    unlike = adding @ (size * np.abs(patterns - patterns[candidate[family]]).sum(axis=1))
    # Among many families of small counts, a few values could match by chance.
    enough = np.count_nonzero(values, axis=1) >= _FEWEST_VALUES + np.log2(len(families))
    telling = enough & (unlike[family] > 3 * gap + 1e-6 * size)
    return has_siblings & (called_total | (is_sum & (hints | telling)))
