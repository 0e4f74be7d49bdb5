"""Rerunning the papers' tables, and counting the cells that come out as printed."""

from pathlib import Path

import numpy as np
import pandas as pd

from validation import caiado, lund, models, preuss

PAPERS = {"lund_2007": lund, "preuss_2011": preuss, "caiado_2009": caiado}
REQUIRED_SHARE = 0.95


def cells(paper):
    """Return the paper's rates. Its table of constants is checked by the tests."""
    table = pd.read_csv(Path(__file__).parent / "published" / f"{paper}.csv")
    return table[table.model_x.notna() & (table.reproduced != "untried")]


def rerun(paper, table, runs):
    """Add our rate to each cell, and whether it is within three standard errors of the printed."""
    ours = [
        PAPERS[paper].rate(np.random.default_rng(cell.Index), runs, cell)
        for cell in table.itertuples()
    ]
    table = table.assign(ours=ours)
    pooled = (runs * table.ours + table.replications * table.published) / (
        runs + table.replications
    )
    error = models.standard_error(pooled, runs, table.replications)
    return table.assign(within=(table.ours - table.published).abs() <= 3 * error)


def report(runs):
    """Print the counts and the misses; return whether enough cells reproduce."""
    tables = {paper: rerun(paper, cells(paper), runs) for paper in PAPERS}
    print(
        "| paper | reproducible cells | of which ours agree | other cells | of which ours agree |"
    )
    print("|---|---|---|---|---|")
    expected = {paper: table[table.reproduced == "yes"] for paper, table in tables.items()}
    for paper, table in tables.items():
        yes, no = expected[paper].within, table.within[table.reproduced == "no"]
        print(f"| {paper} | {len(yes)} | {yes.sum()} ({yes.mean():.1%}) | {len(no)} | {no.sum()} |")
    print(
        "\n| paper | table | method | models | lengths | level | printed | ours |\n"
        + "|---" * 8
        + "|"
    )
    for paper, table in expected.items():
        for cell in table[~table.within].itertuples():
            lengths = (
                cell.lengths.replace("|", " and ")
                if "lengths" in table
                else f"{cell.n_x:.0f};{cell.n_y:.0f}"
            )
            level = getattr(cell, "alpha_used", cell.alpha)
            names = f"{cell.model_x} against {cell.model_y}"
            row = (
                paper,
                cell.table,
                cell.method,
                names,
                lengths,
                "" if np.isnan(level) else level,
                cell.published,
                f"{cell.ours:.3f}",
            )
            print(f"| {' | '.join(map(str, row))} |")
    share = pd.concat(expected).within.mean()
    print(f"\n{share:.1%} of the reproducible cells agree; {REQUIRED_SHARE:.0%} must.")
    return share >= REQUIRED_SHARE
