"""Showing results and messages. Text goes through HTML escaping, never through Markdown."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

import streamlit as st

from callorbit.model.errors import InputError
from callorbit.model.results import Progress, Result
from callorbit.model.scenario import Scenario
from callorbit.model.tables import as_html
from callorbit.plots.gallery import section
from callorbit.reports import image, to_html

R = TypeVar("R")

STYLE = """<style>
[data-testid="stMainBlockContainer"] { padding-top: 2.5rem; }
.said { margin: 0.3rem 0; padding: 0.6rem 1rem; border-left: 4px solid; overflow-wrap: anywhere; }
.said.finding { border-color: #0072b2; background: #eef6fb; font-size: 1.1rem; }
.said.warning { border-color: #e69f00; background: #fdf5e2; }
.said.error { border-color: #d55e00; background: #fdeee4; }
.plot img { width: 100%; }
.tables table { border-collapse: collapse; font-size: 0.9rem; }
.tables th, .tables td { padding: 0.2rem 0.7rem; border-bottom: 1px solid #e8eaed; }
.tables td[style*="right"] { white-space: nowrap; }
</style>"""


def say(kind: str, text: str) -> None:
    """A "finding", a "warning" or an "error"."""
    role = "alert" if kind == "error" else "status"
    st.html(f'<p class="said {kind}" role="{role}">{as_html(text)}</p>')


@contextmanager
def messages_in_place() -> Iterator[None]:
    """Input that has no answer shows its message where the answer would have been."""
    try:
        yield
    except InputError as error:
        say("error", str(error))


def show(result: Result, scenario: Scenario | None = None, *, downloads: bool = True) -> None:
    """The finding, the plots, the tables, and the scenario and the report to take away."""
    title, _, plots = section(result)
    say("finding", result.finding)
    for warning in result.warnings:
        say("warning", warning)
    for first in range(0, len(plots), 2):
        for column, draw in zip(st.columns(2), plots[first : first + 2], strict=False):
            column.html(f'<div class="plot">{image(draw)}</div>')
    with st.expander("The numbers"):
        st.html(f'<div class="tables">{"".join(each.to_html() for each in result._tables())}</div>')
    if downloads:
        with st.container(horizontal=True):
            download("report", lambda: to_html(result), f"{title}.html")
            if scenario := scenario or result.scenario:
                download("scenario", scenario.to_toml(), "scenario.toml")


def download(what: str, content: str | Callable[[], str], name: str) -> None:
    """A button that saves a file, and leaves the page as it is."""
    file_name = name.lower().replace(" ", "-")
    st.download_button(f"Download the {what}", content, file_name, on_click="ignore")


def on_click(label: str, inputs: Any, work: Callable[[Progress], R]) -> R | None:
    """Slow work starts on a click. Its result stays for as long as its `inputs` do."""
    if st.button(label, type="primary"):
        bar = st.progress(0.0)

        def report(done: float, doing: str) -> None:
            bar.progress(min(done, 1.0), doing)

        try:
            st.session_state[label] = inputs, work(report)
        finally:
            bar.empty()
    kept = st.session_state.get(label)
    return kept[1] if kept and kept[0] == inputs else None
