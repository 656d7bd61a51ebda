"""From the patients' results to the answers of the whole study."""
