"""Plots every sample of the outage benchmark, with gnuplot."""

import statistics
import subprocess
from pathlib import Path

from lab.bench.outage import Cuts
from lab.daemons.pair import PEERS

SETUP = """
set terminal svg size 720,380 font "sans-serif,13" background "white"
set title "Outage after a silent cut: each cut, and the median"
set logscale x
set xrange [0.5:100]
set xtics (0.5, 1, 2, 5, 10, 20, 50, 100) nomirror
set xlabel "milliseconds"
set ytics scale 0
set grid xtics
set border 1
unset key
"""


def draw(results: dict[str, Cuts], file: Path) -> None:
    names = [name for name in results if name in PEERS or name.count(",") == 1]
    names.sort(key=lambda name: statistics.median(results[name].outage))
    cuts, medians = [], []
    for row, name in enumerate(names):
        outages = results[name].outage
        colour = 0xD95F02 if name in PEERS else 0x1B6CA8
        cuts += [f"{ms} {row + (n % 7 - 3) / 15} {colour}\n" for n, ms in enumerate(outages)]
        medians.append(f'{statistics.median(outages)} {row} "{name}"\n')
    script = f"""{SETUP}set yrange [{len(names) - 0.5}:-0.5]
plot "-" with points pointtype 7 pointsize 0.3 linecolor rgb variable, \\
     "-" using 1:($2-0.35):(0):(0.7) with vectors nohead linewidth 2 linecolor "black", \\
     "-" using (0):2:ytic(3) with dots
{"".join(cuts)}e
{"".join(medians)}e
{"".join(medians)}e
"""
    drawn = subprocess.run(["gnuplot"], input=script.encode(), stdout=subprocess.PIPE, check=True)
    file.write_bytes(drawn.stdout)
