"""Foods become meals, with their nutrients and their bolus."""

import json

import numpy as np
import pandas as pd
import pytest

from cgm_pipeline import read_patient
from cgm_pipeline.glycemia.meals import logged_meals
from cgm_pipeline.glycemia.trace import Trace

from exports import tidepool_entry
from traces import heard

DAY = "2024-05-14"
AMOUNTS = ["carbs_g", "protein_g", "fat_g", "fibre_g", "energy_kcal"]
nan = np.nan


@pytest.fixture
def meals_of(tmp_path):
    def meals_of(*logs, **settings):
        time = pd.date_range(DAY, periods=288, freq="5min")
        mgdl = np.random.default_rng(0).integers(100, 112, 288)
        pd.DataFrame({"time": time, "glucose": mgdl}).to_csv(tmp_path / "cgm.csv", index=False)
        for number, log in enumerate(logs):
            text = log if isinstance(log, str) else json.dumps(log)
            suffix = {"<": "xml", "[": "json"}.get(text[0], "csv")
            (tmp_path / f"log{number}.{suffix}").write_text(text)
        data, _ = heard(read_patient, tmp_path, timezone="UTC", **settings)
        return logged_meals(Trace.stored(data.readings), data.entries, data.named_meals)

    return meals_of


def apple(*records):
    return f"<HealthData>{''.join(records)}</HealthData>"


def record(kind, value, unit="g", source="App", **metadata):
    inner = "".join(f'<MetadataEntry key="{k}" value="{v}"/>' for k, v in metadata.items())
    return (
        f'<Record type="HKQuantityTypeIdentifierDietary{kind}" sourceName="{source}" unit="{unit}" '
        f'startDate="{DAY} 08:00:00 +0000" value="{value}">{inner}</Record>'
    )


NUTRITION = {
    "carbohydrate": {"net": 40, "dietaryFiber": 5, "units": "grams"},
    "fat": {"total": 10, "units": "grams"},
    "protein": {"total": 20, "units": "grams"},
    "energy": {"value": 1255.2, "units": "kilojoules"},
}
ONE_MEAL = {
    "table": "time,Carbs,Protein,Fat,Fiber,Calories,Amount Consumed\n"
    f"{DAY} 08:00,40,20,10,5,300,200",
    "two foods": "time,total_carb,protein,total_fat,dietary_fiber,Energy (kJ)\n"
    + f"{DAY} 08:00,20,10,5,2.5,627.6\n" * 2,
    "t1d_uom": "meal_ts,meal_type,carbs_g,prot_g,fat_g,fibre_g\n14/05/2024 08:00,Lunch,40,20,10,5",
    "glooko": f"Name:A B,Date Range:{DAY} - {DAY}\n"
    f"Aika,Nimi,Hiilihydraatit (g),Rasva (g),Proteiini (g),Kalorit\n{DAY} 08:00,Puuro,40,10,20,300",
    "nightscout": [
        {"eventType": "Meal", "created_at": f"{DAY}T08:00Z", "carbs": 40, "protein": 20, "fat": 10}
    ],
    "tidepool": [tidepool_entry(pd.Timestamp(f"{DAY} 08:00"), "food", nutrition=NUTRITION)],
    "apple": apple(
        *map(record, ["Carbohydrates", "Protein", "FatTotal", "Fiber"], [40, 20, 10, 5]),
        record("EnergyConsumed", 1255.2, "kJ"),
    ),
}
LACKS = {"t1d_uom": ["energy_kcal"], "glooko": ["fibre_g"], "nightscout": AMOUNTS[3:]}


@pytest.mark.parametrize("name", ONE_MEAL)
def test_each_log_gives_its_nutrients_and_a_second_export_adds_nothing(name, meals_of):
    meals = meals_of(ONE_MEAL[name], ONE_MEAL[name])
    whole = dict(zip(AMOUNTS, [40, 20, 10, 5, 300], strict=True))
    whole |= dict.fromkeys(LACKS.get(name, []), nan)
    np.testing.assert_allclose(meals[AMOUNTS], [list(whole.values())])
    assert meals["bolus_units"].isna().all()


def test_a_mapped_diary_gives_its_nutrients(meals_of):
    meals = meals_of(f"when,kh,protein\n{DAY} 08:00,40,20", logs=[{"time": "when", "carbs": "kh"}])
    assert meals[["carbs_g", "protein_g"]].to_numpy().tolist() == [[40, 20]]


def test_calories_that_were_burnt_are_no_food(meals_of):
    rows = [f"{DAY} 08:0{n},{30 * (n == 2)},{4 + n}" for n in range(9)]
    meals = meals_of("\n".join(["time,carbs (g),calories", *rows]))
    np.testing.assert_allclose(meals[["carbs_g", "energy_kcal"]], [[30, nan]])


@pytest.mark.parametrize("on_the_correlation", [False, True])
def test_different_foods_with_equal_grams_are_no_copies(on_the_correlation, meals_of):
    foods = {"Bun": 20, "Pear": 20, "Tea": 7, "Plum": 7}
    records = [record("Carbohydrates", grams, HKFoodType=name) for name, grams in foods.items()]
    if on_the_correlation:
        records = [
            f'<Correlation><MetadataEntry key="HKFoodType" value="{name}"/>{own}</Correlation>{own}'
            for name, grams in foods.items()
            for own in [record("Carbohydrates", grams)]
        ]
    copies = [record("Carbohydrates", 20, source="Other"), *records[:1]]
    assert meals_of(apple(*records, *copies))["carbs_g"].tolist() == [54]


def test_foods_minutes_apart_under_one_name_are_one_meal_with_its_bolus(meals_of):
    rows = [
        "07:45,,,,,3",
        "08:00,Breakfast,30,5,1,",
        "08:02,breakfast,12,5,1,1",
        "12:30,Lunch,0,30,9,",
        "12:33,,45,4,1,",
        "12:40,Snack,10,0,0,2",
        "16:00,Snack,10,0,0,",
        "18:00,,,,,5",
    ]
    meals = meals_of(
        "\n".join(["time,meal,carbs,protein,fat,bolus", *(f"{DAY} {r}" for r in rows)])
    )
    assert meals[["meal", "carbs_g", "protein_g", "bolus_units"]].to_numpy().tolist() == [
        ["Breakfast", 42, 10, 4],
        ["Lunch", 45, 34, 0],
        ["Snack", 10, 0, 2],
        ["Snack", 10, 0, 0],
    ]
    assert meals["overlaps"].tolist() == [False, True, True, False]


def test_d1namos_meals_have_only_energy(meals_of):
    header = "picture,description,calories,balance,quality,datetime\n"
    meals = meals_of(header + "1.jpg,Soup,250,Balance,Good,2024:05:14 12:30:0\n2.jpg,Tea,9,,,NA\n")
    np.testing.assert_equal(meals[["energy_kcal", "carbs_g"]].to_numpy(), [[250, nan]])
