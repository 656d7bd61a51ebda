"""Raw streams become clean ones here: clocks, copies and amounts. No vendor is known."""
