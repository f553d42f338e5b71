"""The picture of a linkage model: its similarity matrix in tree order, its dendrogram, and the true structure."""

from typing import Any

import numpy as np

from gomea_bench.engine.jit import Array
from gomea_bench.problems.structure import Structure

_MAX_LABELLED_VARIABLES = 50
_STRUCTURE_COLOUR = "#d55e00"

Cluster = tuple[int, int]  # the places from the first up to the second, in tree order
Segment = list[tuple[float, float]]


def draw_model(
    axes: Any, similarity: Array, order: Array, clusters: list[Cluster], structure: Structure | None, title: str
) -> Any:
    """Draw a model.

    Args:
        axes: The matplotlib axes for the matrix, or None for a new figure.
        similarity: The matrix, in the problem's order of variables.
        order: The variables in tree order.
        clusters: The nodes of the tree.
        structure: The true structure, or None.
        title: What stands above the dendrogram.

    Returns:
        The axes of the matrix.
    """
    from matplotlib import pyplot  # slow to import
    from matplotlib.collections import LineCollection

    if axes is None:
        axes = pyplot.figure(figsize=(6.6, 7.6), layout="constrained").add_subplot()
    size = len(order)
    matrix = similarity[np.ix_(order, order)].astype(float)
    image = axes.imshow(np.ma.masked_array(matrix, np.eye(size, dtype=bool)), cmap="Blues", interpolation="nearest")
    axes.figure.colorbar(image, cax=axes.inset_axes([1.03, 0, 0.035, 1]), label="similarity")
    axes.set_xlabel("variables, in tree order")
    ticks = range(size if size <= _MAX_LABELLED_VARIABLES else 0)
    axes.set_xticks(ticks, order[ticks], fontsize=7, rotation=90)
    axes.set_yticks(ticks, order[ticks], fontsize=7)

    above = axes.inset_axes([0, 1.02, 1, 0.22])
    above.add_collection(LineCollection(_dendrogram(matrix, clusters), colors="0.25", linewidths=0.8))
    above.autoscale_view()
    above.set(xlim=axes.get_xlim(), xticks=[], ylabel="merged at")
    above.set_title(title, fontsize=10)
    above.invert_yaxis()
    above.spines[["top", "right", "bottom"]].set_visible(False)

    if structure and (outline := _outline(structure, order)):
        label = "pairs that share a subfunction"
        thickness = 0.9 if size <= _MAX_LABELLED_VARIABLES else 0.45
        axes.add_collection(LineCollection(outline, colors=_STRUCTURE_COLOUR, linewidths=thickness, label=label))
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.08), frameon=False)
    return axes


def _dendrogram(matrix: Array, clusters: list[Cluster]) -> list[Segment]:
    """The lines of the tree. Each merge is drawn at the mean similarity between its children."""
    size = len(matrix)
    floor = max(matrix[~np.eye(size, dtype=bool)].max(initial=0), 0) * 1.05
    # For the largest cluster so far that starts at a place: where it ends, and the x and y of its top.
    tops = {place: (place + 1, float(place), floor) for place in range(size)}
    lines = []
    merges = {(start, end) for start, end in clusters if end - start > 1}
    for start, end in sorted(merges, key=lambda cluster: cluster[1] - cluster[0]):
        children = []
        total = 0.0
        pairs = 0
        place = start
        while place < end:
            child_end, x, y = tops.pop(place)
            children.append((x, y))
            between = matrix[place:child_end, child_end:end]
            total += between.sum()
            pairs += between.size
            place = child_end
        height = total / pairs
        left, right = children[0][0], children[-1][0]
        lines += [[(x, y), (x, height)] for x, y in children]
        lines.append([(left, height), (right, height)])
        tops[start] = (end, (left + right) / 2, height)
    return lines


def _outline(structure: Structure, order: Array) -> list[Segment]:
    """The borders of the cells whose two variables share a subfunction, other than one of all variables."""
    size = len(order)
    place = np.argsort(order) + 1  # a margin of one cell closes the outline at the edges
    inside = np.zeros((size + 2, size + 2), bool)
    for variables in structure:
        if 1 < len(variables) < size:
            places = place[list(variables)]
            inside[np.ix_(places, places)] = True
    lines = []
    for row, column in np.argwhere(inside[:-1] != inside[1:]).tolist():
        y, x = row - 0.5, column - 1
        lines.append([(x - 0.5, y), (x + 0.5, y)])
        lines.append([(y, x - 0.5), (y, x + 0.5)])  # the matrix is symmetric
    return lines
