"""Times are whole microseconds, and glucose is in mg/dL."""

MICROS = {"s": 10**6, "min": 60 * 10**6, "h": 3600 * 10**6, "d": 86_400 * 10**6}
SECOND, MINUTE, HOUR, DAY = MICROS.values()
MGDL_PER_MMOL = 18.016
