"""One person's doses and meals as one table."""
