"""The script that Streamlit runs, from the top, whenever anything on the page changes."""

import streamlit as st

from callorbit.explorer import display, log_view, views
from callorbit.explorer.controls import centre_controls
from callorbit.model.scenario import Scenario

_VIEWS = {
    "The centre": views.centre,
    "Check by simulation": views.check,
    "Filtering": views.filtering,
    "Staffing": views.staffing,
    "A surge": views.surge,
}
_LOG = "Your call log"

st.set_page_config(page_title="callorbit", layout="wide")
st.html(display.STYLE)
st.title("callorbit", anchor=False)
st.caption("Lost callers call again. Set up a centre in the side panel (» on a phone) and watch.")
chosen = st.radio("View", [*_VIEWS, _LOG], horizontal=True, label_visibility="collapsed")
with st.sidebar:
    keys = centre_controls()
with display.messages_in_place():
    if chosen == _LOG:
        log_view.log()
    else:
        _VIEWS[chosen](Scenario(**keys))
