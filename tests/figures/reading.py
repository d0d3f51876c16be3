"""Reads back what a figure has drawn."""

import numpy as np
from matplotlib.collections import QuadMesh


def cells(ax):
    (mesh,) = (artist for artist in ax.collections if isinstance(artist, QuadMesh))
    return mesh.get_array().filled(np.nan)


def key(ax):
    return [text.get_text() for text in ax.get_legend().get_texts()]


def causes(ax):
    """The key under the axes."""
    return [" ".join(text.get_text().split()) for legend in ax.artists for text in legend.get_texts()]


def line(ax, label):
    return next(artist for artist in ax.lines if artist.get_label() == label)
