"""The simulator. It counts individual callers and shares no formula with the chain."""
