"""The bundled scenarios. The first line of each file says what it is."""
