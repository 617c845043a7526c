"""What every other layer shares: the scenario, its units and laws, records and results."""
