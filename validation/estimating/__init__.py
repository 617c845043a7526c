"""From measured traffic to demand, a fitted scenario, and tests of that model."""
