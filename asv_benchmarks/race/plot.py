"""Draw the ratios that race.py saved: python plot.py RESULTS.csv FIGURE.png"""

import csv
import sys

import matplotlib.pyplot as plt

with open(sys.argv[1], newline="") as results:
    rows = sorted((float(row["Ratio"]), row["Task"]) for row in csv.DictReader(results))
figure, axes = plt.subplots(figsize=(7, 6), layout="constrained")
bars = axes.barh([task for _, task in rows], [ratio - 1 for ratio, _ in rows], left=1)
axes.bar_label(bars, [f"{ratio:.1f}x" for ratio, _ in rows], padding=3, fontsize=8)
axes.axvline(1, color="black", linewidth=0.8)
axes.set(xscale="log", xlim=(0.5, 1.4 * rows[-1][0]), xlabel="fastest peer's time / ours")
axes.set_xticks([0.5, 1, 2, 4, 8], ["0.5", "1", "2", "4", "8"])
axes.minorticks_off()
axes.margins(y=0.01)
figure.savefig(sys.argv[2], dpi=90)
