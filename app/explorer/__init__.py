"""The explorer: a Streamlit page over the public functions, with no logic of its own."""
