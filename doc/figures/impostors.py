"""Three ways in which Y predicts X without driving it."""

import matplotlib.pyplot as plt

PLACES = {"Y": (0, 0), "X": (2, 0), "Z": (1, 1.2)}
CASES = {
    "A relay": ("YZ", "ZX"),
    "A common driver": ("ZY", "ZX"),
    "Mixing: two sensors\nrecord one source": ("ZY", "ZX"),
}


def arrow(ax, link, **style):
    style = {"arrowstyle": "-|>", "shrinkA": 16, "shrinkB": 16, "lw": 2, "color": "black"} | style
    ax.annotate("", PLACES[link[1]], PLACES[link[0]], arrowprops=style)


figure, axes = plt.subplots(1, 3, figsize=(8, 2.7), layout="constrained")
for ax, (title, links) in zip(axes, CASES.items(), strict=True):
    mixing = title.startswith("Mixing")
    for name, place in PLACES.items():
        shape = "square" if mixing and name != "Z" else "circle"
        box = {"boxstyle": f"{shape},pad=0.4", "facecolor": "0.92"}
        ax.text(*place, name, ha="center", va="center", size=13, bbox=box)
    for link in links:
        arrow(ax, link, **({"color": "0.6", "arrowstyle": "-"} if mixing else {}))
    arrow(ax, "YX", color="C3", linestyle=":")
    ax.text(1, -0.3, "false link", color="C3", ha="center")
    ax.set(title=title, xlim=(-0.4, 2.4), ylim=(-0.5, 1.6))
    ax.axis("off")
