"""The study page's section on who took part, and the answers that it gives at the top."""

from collections import Counter
from collections.abc import Mapping

import pandas as pd
from markupsafe import Markup

from cgm_pipeline.data.fitness import ENOUGH_CGM, ENOUGH_VALID_DAYS, VALID_HOURS
from cgm_pipeline.findings.participants import AFTER_THE_SHEETS, EVERYONE, MISSING, WEAR
from cgm_pipeline.report.answers import Answer, PageQuestion
from cgm_pipeline.report.pages import BLANK, render

ANCHOR = "participants"


def participants_section(
    table: pd.DataFrame, summary: pd.DataFrame, left_out: Mapping[str, str]
) -> Markup:
    """`left_out` says what each of the sample sheet's private columns holds."""
    sizes = _sizes(summary)
    rows: dict[str, list[str]] = {}
    for row in summary.iloc[len(sizes) :].to_dict("records"):
        name = row["characteristic"]
        if row["level"]:
            rows.setdefault(f"{name}: {row['level']}, n (%)", []).append(_share(row))
            continue
        known = f", n = {row['n']}" if row["n"] < sizes[row["group"]] else ""
        if name in WEAR.values():  # these are skewed, since most sensors last a fixed time
            text = f"{_short(row['median'])} ({_short(row['q1'])} to {_short(row['q3'])})"
            name += ", median (quartiles)"
        else:
            text, name = f"{_short(row['mean'])} ({_short(row['sd'])})", f"{name}, mean (SD)"
        rows.setdefault(name, []).append(text + known if row["n"] else BLANK)
    shown = set(summary["characteristic"])
    return render(
        "participants.html",
        headers=["", *(f"{group} (n = {size})" for group, size in sizes.items())],
        rows=rows,
        reasons=table[~table["included"]].groupby("why_not_included")["patient"].agg(list),
        unfit=table[table["included"] & table["fit_for_analysis"].isin(["no", "glucose only"])],
        not_shown=[name for name in table.columns[2 : -len(AFTER_THE_SHEETS)] if name not in shown],
        left_out=left_out,
        has_wearables=table["overlap_days"].notna().any(),
        limits={"cgm": ENOUGH_CGM, "hours": VALID_HOURS, "days": ENOUGH_VALID_DAYS},
    )


def participants_answers(table: pd.DataFrame, summary: pd.DataFrame) -> list[Answer]:
    included = table[table["included"]]
    count, others = len(included), len(table) - len(included)
    who = f"{count} of {len(table)} patients" if others else f"{count} patient{'s' * (count != 1)}"
    who += " was included" if count == 1 else " were included"
    if groups := [f"{size} in {name}" for name, size in _sizes(summary).items()][1:]:
        who += f" ({', '.join(groups)})"
    everyone = summary[summary["group"] == EVERYONE]
    names = everyone["characteristic"].str.lower()
    ages = everyone[names.str.fullmatch(r"age(?:[\W_]+(?:years?|yrs?|y)\W*)?")]["mean"].dropna()
    who += f", with a mean age of {ages.iloc[0]:.0f}." if len(ages) and count > 1 else "."
    sexes = everyone[names.isin(["sex", "gender"]) & ~everyone["level"].isin(["", MISSING])]
    if len(sexes):
        counts = ", ".join(f"{row.level} {row.n}" for row in sexes.itertuples())
        who += f" By {names[sexes.index[0]]}, they were: {counts}."
    answers = [Answer(PageQuestion.WHO, who, ANCHOR)]
    if verdicts := Counter(included["fit_for_analysis"].dropna()):
        text = f"It is fit for analysis in {verdicts['yes']} of {verdicts.total()}."
        if short := verdicts["no"]:
            text += f" In {short}, the CGM lacks the {ENOUGH_CGM} that clinical guidelines ask for."
        if short := verdicts["glucose only"]:
            text += f" In {short}, the glucose is fit, but the wearable has too few valid days."
        text += f" The median record lasts {included['cgm_days'].median():.1f} days."
        answers.append(Answer(PageQuestion.DATA, text, ANCHOR))
    return answers


def _sizes(summary: pd.DataFrame) -> dict[str, int]:
    first = summary.drop_duplicates("group")
    return dict(zip(first["group"], first["n"], strict=True))


def _share(row: Mapping) -> str:
    return f"{row['n']} ({row['percent']:.0f}%)"


def _short(value: float) -> str:
    return BLANK if pd.isna(value) else f"{value:,.1f}" if abs(value) >= 1 else f"{value:.2g}"
