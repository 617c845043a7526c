"""The views of the centre that the side panel describes."""

import streamlit as st

import callorbit
from callorbit.explorer.display import on_click, show
from callorbit.model.scenario import Scenario
from callorbit.model.tables import percent, show_named
from callorbit.model.units import Dimension


def centre(scenario: Scenario) -> None:
    """The chain's answer."""
    result = callorbit.solve(scenario)
    m, units = result.measures, scenario.units
    headlines = {
        "Attempts measured": show_named("total_attempt_rate", m["total_attempt_rate"], units, 3),
        "Attempts lost": percent(m["loss_ratio"]),
        "Callers who give up": percent(m["gave_up_share"]),
        "Answered in time": percent(m["service_level"]),
    }
    with st.container(horizontal=True):
        for label, value in headlines.items():
            st.metric(label, value, width=150)
    show(result)


def check(scenario: Scenario) -> None:
    """The simulation's verdict on the chain."""
    st.write("Simulate single callers, and test whether they behave as the chain says.")
    engines = {"Compiled (seconds)": "compiled", "SimPy (up to a minute)": "simpy"}
    engine = engines[st.radio("Simulator", list(engines), horizontal=True)]
    seed = st.number_input("Seed of the random numbers", 0, value=1, width=220)
    result = on_click(
        "Simulate",
        (scenario, engine, seed),
        lambda progress: callorbit.validate(
            scenario, engine=engine, seed=seed, time_budget=60, progress=progress
        ),
    )
    if result:
        show(result)


def filtering(scenario: Scenario) -> None:
    """How many retries the IVR must turn away."""
    st.write("An IVR announcement can satisfy some callers who retry. How many would it take?")
    target = st.slider("Lose at most (% of attempts)", 0.5, 50.0, 10.0, 0.5, "%g")
    show(callorbit.filtering(scenario, max_loss=target / 100))


def staffing(scenario: Scenario) -> None:
    """The fewest operators for the targets."""
    st.write("The fewest operators that meet every target. Clear a target to do without it.")
    loss, level, time, shrinkage = (
        column.number_input(
            label, 0.0, value=None, step=1.0, format="%g", key=_preset(label, value)
        )
        for column, (label, value) in zip(st.columns(4), _TARGETS.items(), strict=True)
    )
    keep = st.checkbox("Keep the waiting positions as they are", value=True)
    positions = "unlimited" if scenario.waiting_positions is None else scenario.waiting_positions
    result = callorbit.staff(
        scenario,
        max_loss=None if loss is None else f"{loss}%",
        min_service_level=None if level is None else f"{level}%",
        max_time=None if time is None else f"{time} min",
        shrinkage=f"{shrinkage or 0}%",
        waiting_positions=positions if keep else "fewest",
    )
    planned = {key: getattr(result, key) for key in ("operators", "waiting_positions")}
    show(result, scenario.replace(**planned))


_TARGETS = {
    "Lose at most (%)": 3.0,
    "Answer in time at least (%)": 80.0,
    "Wait and talk at most (min)": None,
    "Shrinkage (%)": None,
}


def _preset(key: str, value: float | None) -> str:
    """Only an input that starts from the session's state can both have a value and be cleared."""
    st.session_state.setdefault(key, value)
    return key


def surge(scenario: Scenario) -> None:
    """The centre through a jump in calls."""
    st.write("The centre opens, calls jump for a while, and the orbit fills and drains.")
    first, second, third = st.columns(3)
    times = first.slider("Calls jump to (× normal)", 1.0, 10.0, 3.0, 0.5, "%g")
    minutes = second.slider("For (min)", 5, 60, 20, 5)
    passing = round(100 * scenario.retry_to_operator)
    meanwhile = third.slider("Retries passing the IVR meanwhile (%)", 0, 100, passing)
    periods = [
        {"label": "before", "duration": "30 min"},
        {
            "label": "surge",
            "duration": f"{minutes} min",
            "arrival_rate": scenario.units.typed(times * scenario.arrival_rate, Dimension.RATE),
            "retry_to_operator": meanwhile / 100,
        },
        {"label": "aftermath", "duration": "30 min"},
        {"label": "later", "duration": "60 min"},
    ]
    with st.spinner("Solving the chain over time"):
        result = callorbit.solve(scenario.replace(periods=periods))
    show(result)
