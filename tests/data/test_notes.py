from cgm_pipeline.data.notes import Notes


def of_files(causes):
    notes = Notes()
    for number, cause in enumerate(causes):
        notes.warn("code", cause, "Mend it", f"{number}.csv")
    return notes


def test_one_cause_is_one_note_with_a_count():
    (note,) = of_files(["it is odd"] * 730).merged()
    assert (note.count, len(note.files)) == (730, 730)
    assert str(note) == "0.csv (and likewise 729 more): it is odd. Mend it."


def test_a_few_notes_keep_their_own_numbers_and_many_do_not():
    assert len(of_files([f"{n} rows are odd" for n in range(3)]).warnings) == 3
    assert len(of_files([f"{n} rows are odd" for n in range(730)]).warnings) == 1


def test_dropped_rows_add_up_and_are_no_warning():
    notes = Notes()
    for count in (2, 0, 3):
        notes.drop("odd", count)
    assert (notes.dropped, notes.merged().dropped, notes.warnings) == ({"odd": 5}, {"odd": 5}, [])
