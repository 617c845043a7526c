"""Draws the picture of the README."""

from pathlib import Path

import matplotlib.pyplot as plt

import callorbit

figure, (left, right) = plt.subplots(1, 2, figsize=(12.5, 3.9), layout="constrained")
callorbit.plots.flows(callorbit.solve("helpdesk"), left)
callorbit.plots.timeline(callorbit.validate("emergency", engine="compiled", seed=1), right)
figure.savefig(Path(__file__).with_suffix(".png"), dpi=110)
