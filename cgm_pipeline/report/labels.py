"""How results say that their data is not real."""


def cohort_label(labels: set[str]) -> str:
    """From the patients' labels, of which real data has the empty one."""
    label = " and ".join(sorted(labels - {""}))
    return f"partly {label}" if label and "" in labels else label
