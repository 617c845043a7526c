"""One self-contained HTML page for any result: the finding, its plots, its tables, its inputs."""

import base64
import io
from collections.abc import Callable
from html import escape
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from callorbit.model.files import PathLike, write_atomically
from callorbit.model.results import Progress, Result, no_progress
from callorbit.model.tables import as_html
from callorbit.plots.gallery import sections
from callorbit.plots.style import SIZE

# The page may load nothing and run nothing, whatever text ends up in it.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def report(result: Result, path: PathLike, *, progress: Progress = no_progress) -> None:
    """Write a result as one HTML page that needs no network."""
    page = to_html(result, progress)
    with write_atomically(path) as file:
        file.write(page)


def to_html(result: Result, progress: Progress = no_progress) -> str:
    """The text of the page."""
    parts = sections(result, progress)
    body = []
    for index, (title, part, plots) in enumerate(parts):
        heading = f"<h2>{title}</h2>" if index else f"<h1>callorbit · {title}</h1>"
        body += [
            heading,
            f'<p class="finding">{as_html(part.finding)}</p>',
            *(f'<p class="warning">{as_html(warning)}</p>' for warning in part.warnings),
            f'<div class="plots">{"".join(image(draw) for draw in plots)}</div>',
            *(table.to_html() for table in part._tables()),
        ]
    style = (Path(__file__).parent / "report.css").read_text(encoding="utf-8")
    return "\n".join(
        [
            '<!doctype html><html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
            f"<title>callorbit · {parts[0].title}</title><style>{style}</style></head><body>",
            *body,
            _provenance(result),
            "</body></html>\n",
        ]
    )


def image(draw: Callable[[Axes], object]) -> str:
    """A plot as an HTML image that holds its own data. It is drawn without pyplot or a screen."""
    figure, svg = Figure(figsize=SIZE, layout="constrained"), io.BytesIO()
    ax = figure.add_subplot()
    draw(ax)
    figure.savefig(svg, format="svg", metadata={"Date": None})
    source = base64.b64encode(svg.getvalue()).decode()
    return (
        f'<img alt="{as_html(ax.get_title(loc="left"))}" src="data:image/svg+xml;base64,{source}">'
    )


def _provenance(result: Result) -> str:
    seed = "" if result.seed is None else f", seed {result.seed}"
    inputs = ""
    if result.scenario is not None:
        inputs = f"<h2>Scenario</h2><pre>{escape(result.scenario.to_toml())}</pre>"
    elif files := result._payload().get("files"):
        inputs = f"<h2>Files</h2><p>{as_html(', '.join(Path(each).name for each in files))}</p>"
    return f"{inputs}<footer><p>callorbit {result.version}{seed}. Intervals are 95%.</p></footer>"
