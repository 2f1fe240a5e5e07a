"""Draws the figures of `make bench` and `make experiments` from the tables that the suite has saved."""

import csv
import sys
from itertools import groupby
from operator import itemgetter
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

Row = dict[str, str]
# Errors below this are rounding, and are drawn at it.
FLOOR = 1e-14


def read(folder: Path, name: str) -> list[Row]:
    with (folder / f"{name}.tsv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def column(rows: list[Row], name: str) -> NDArray[np.float64]:
    return np.array([np.inf if row[name] == "-" else float(row[name]) for row in rows])


def split(rows: list[Row], name: str) -> dict[str, list[Row]]:
    return {key: list(group) for key, group in groupby(rows, itemgetter(name))}


def profile(folder: Path) -> Figure:
    figure, rows = Figure((7, 4), layout="constrained"), read(folder, "cases")
    calls = {name: column(rows, name) for name in ("bgs", "ConicBundle", "NonOpt", "LMBM", "BFGS")}
    fewest, factors, axes = np.min(list(calls.values()), axis=0), np.geomspace(1, 512, 600), figure.subplots()
    for name, own in calls.items():
        solved = [100 * np.mean(own <= factor * fewest) for factor in factors]
        axes.plot(factors, solved, drawstyle="steps-post", label=name, linewidth=2.5 if name == "bgs" else 1.3)
    axes.set(
        xscale="log",
        xlim=(1, 512),
        ylim=(0, 102),
        ylabel="cases solved (%)",
        xlabel="within this factor of the fewest calls",
    )
    axes.set_xticks([2**k for k in range(10)], [str(2**k) for k in range(10)])
    axes.set_title(f"Calls to an error of 1e-6, on {len(rows)} cases")
    axes.minorticks_off()
    axes.legend(loc="lower right")
    return figure


def variables(folder: Path) -> Figure:
    figure = Figure((11, 3.6), layout="constrained")
    titles = {"calls": "calls to 1e-4", "ms a round": "milliseconds a round", "MB reserved": "megabytes reserved"}
    for axes, (heading, title) in zip(figure.subplots(1, 3), titles.items(), strict=True):
        for name, rows in split(read(folder, "variables"), "family").items():
            style = "o--" if rows[0]["held out"] == "yes" else "o-"
            axes.loglog(column(rows, "n"), column(rows, heading), style, label=name, markersize=3.5)
        axes.set(xlabel="variables", title=title)
    figure.legend(handles=axes.lines, loc="outside right upper", title="dashed: held out")
    return figure


def paths(folder: Path) -> Figure:
    figure = Figure((9, 4), layout="constrained")
    for axes, (name, rows) in zip(figure.subplots(1, 2), split(read(folder, "paths"), "problem").items(), strict=True):
        grid, path = split(rows, "kind").values()
        x, y, f = (column(grid, key).reshape(-1, round(len(grid) ** 0.5)) for key in "xyf")
        axes.contour(x, y, f, np.geomspace(f.max() / 300, f.max(), 14), colors="0.6", linewidths=0.6)
        axes.plot(column(path, "x"), column(path, "y"), "o-", markersize=3.5, label="iterates")
        axes.plot(column(path, "x")[-1:], column(path, "y")[-1:], "r*", markersize=11, label="last")
        axes.set(title={"ql": "QL", "mifflin1": "Mifflin1"}[name], xlabel="x₁", ylabel="x₂")
        axes.grid(False)
        axes.legend()
    return figure


def steps(folder: Path, problem: str) -> Figure:
    figure = Figure((9, 3.8), layout="constrained")
    runs = {name: rows for name, rows in split(read(folder, "steps"), "run").items() if name.startswith(problem)}
    for axes, (name, rows) in zip(figure.subplots(1, 2, sharey=True), runs.items(), strict=True):
        error, outer = np.maximum(column(rows, "error"), FLOOR), np.diff(column(rows, "iteration"), prepend=-1) > 0
        radius = axes.twinx()
        lines = axes.semilogy(np.flatnonzero(~outer), error[~outer], "x", color="C1", markersize=4, label="inner step")
        lines += axes.semilogy(
            np.flatnonzero(outer), error[outer], "o", color="C0", markersize=2.5, label="outer iteration"
        )
        lines += radius.semilogy(column(rows, "radius"), color="C2", drawstyle="steps-post", label="sampling radius")
        axes.set(title=name, xlabel="steps", ylabel="f - f*")
        radius.set(ylabel="radius", ylim=(min(column(rows, "radius").min() / 2, 0.01), 10))
        radius.grid(False)
    figure.legend(handles=lines, loc="outside lower center", ncols=3)
    return figure


def rosen(folder: Path) -> Figure:
    figure = Figure((9, 6), layout="constrained")
    for pair, (method, both) in zip(
        figure.subplots(2, 2, sharey=True), split(read(folder, "rosen"), "method").items(), strict=True
    ):
        for axes, (gradients, rows) in zip(pair, split(both, "gradients").items(), strict=True):
            for run in split(rows, "start").values():
                axes.loglog(np.arange(len(run)) + 1, np.maximum(column(run, "error"), FLOOR), linewidth=1.1)
            kind = "exact gradients" if gradients == "exact" else "forward differences"
            axes.set(title=f"{method}, {kind}", xlabel="iteration + 1", ylabel="f - f*", xlim=(1, 1100))
    return figure


def main(kind: str, folder: Path) -> None:
    mpl.rcParams.update({"axes.grid": True, "grid.alpha": 0.3, "svg.fonttype": "none", "svg.hashsalt": "bgs"})
    if kind == "bench":
        figures = {"profile": profile(folder), "variables": variables(folder)}
    else:
        figures = {
            "paths": paths(folder),
            "maxq": steps(folder, "MAXQ"),
            "goffin": steps(folder, "Goffin"),
            "rosen": rosen(folder),
        }
    for name, figure in figures.items():
        figure.savefig(folder / f"{name}.svg", metadata={"Date": None})
        print(f"Drew {folder / name}.svg")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
