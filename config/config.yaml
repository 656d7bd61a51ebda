# Every setting, at its default. Edit this file, or pass --configfile FILE or --config KEY=VALUE.
# `null` means not set. The manual in docs/reference explains each subject.

# ---- Which data ----
data: null            # The study's folder or zip. Without it, a simulated study runs.
simulate: paper       # Which simulated study runs: `paper`, or `beats` for config/beats.yaml.
samples: null         # A sample sheet, for other layouts and for each patient's own settings.
patients: null        # Only these patients run, as in ["001", "002"].
recordings: null      # Only these Zephyr recordings are read, as in [2014_10_02-10_56_44].
label: ""             # A word for every page, figure and table, such as "simulated".
paper: false          # Run the system that the paper's authors published, in place of `data`.
paper_files: null     # A folder with the authors' three files, in place of their download.
paper_url: https://raw.githubusercontent.com/mstrand1/l-tuple-mSGD/b908328ebaf4fddfa991e933fe1dc6e4edc5f9f9/D1NAMO%20CGM%20Experiments

# ---- Reading, when a message asks for it ----
timezone: null        # As in Europe/Zurich. It aligns UTC with local time, and daylight saving.
date_order: null      # `dmy`, `mdy` or `ymd`, when the dates cannot settle it.
glucose_units: null   # mg/dL or mmol/L, when neither the header nor the values settle it.
glucose_column: null  # The column to use, in a table that has several with glucose.
second_sensor: null   # Part of the file names of a sensor that is only compared with the first.
patient_column: null  # The column of IDs, in a table of several people.
offset: 0             # This is added to the CGM's clock, as in -1d or 90min.
wearable_offset: 0    # This is added to the wearable's clock.

# ---- Who is included. By default, nobody is left out ----
min_cgm_days: null       # The fewest days from the first reading to the last. The consensus is 14.
min_wear_percent: null   # The least share of that time with readings. The consensus is 70.
min_wearable_days: null  # The fewest days on which a wearable was worn for 10 hours or more.
min_overlap_days: null   # The fewest such days on which the CGM also has 70% of its readings.

# ---- Wearables ----
features: null        # The measures to use, as in [heart_rate, steps]. Without it, they are
                      # chosen from what was recorded.
noise_column: auto    # The column that rates quality. `auto` takes the device's own, such as
                      # Zephyr's ECGNoise. With `null`, only gaps are missing.
noise_bad: high       # Whether a `high` or a `low` value of that column is bad.
wearables: []         # Mappings that name the columns of a wearable's table.
logs: []              # Mappings that name the columns of a table of doses and meals.

# ---- Windows ----
window_min: null      # The minutes before a reading that belong to it. Without it, they are the
                      # paper's 5, or more for a wearable that samples less than once a minute.
slots: null           # The number of slots in a window. Without it, there are 5.
sampling: null        # What a slot takes: `first`, `mean` or `random`. Without it, this is chosen
                      # from what was recorded.
threshold: null       # A slot is hidden past this noise. For ECGNoise the default is 0.00017.
reject_share: null    # Choose the threshold that hides this share of slots, as in 0.4.

# ---- The comparison of methods ----
steps: 10000000       # The number of steps that each method takes.
step_size: auto       # The size of each step. `auto` scales it to each patient's system, and
                      # keeps the paper's 2.0e-6 for the paper's features.
hidden_share: null    # The share that the runs with random gaps hide, as in 0.4. Without it, they
                      # hide as much as the patient's own mask.
repeats: 5            # The number of runs that are averaged.
seed: 0               # The start of all random draws.

# ---- CGM metrics ----
target_range: [70, 180]  # In mg/dL or mmol/L. Pregnancy uses [63, 140].
night: 00:00-06:00       # The hours that count as night.
episode_grid: readings   # `midnight` gives the episode counts of the R package iglu.
periods: {}              # First and last days, as in {baseline: [2024-03-01, 2024-03-14]}.
group: ""                # The patient's group. It is usually a column of the sample sheet.

# ---- Activity, meals and sleep ----
primary_question: null  # The study's own question, as in activity_changes_glucose. The others are
                        # then corrected for their number.
bout_steps_per_min: 60  # A bout of activity has at least this many steps a minute.
bout_mets: 3            # Or it has at least this many METs. A workout is always one.
shortest_bout_min: 20   # The minutes that a bout must last.
rest_steps_per_min: 20  # Rest has at most this many steps a minute.
rest_mets: 1.5          # Rest also has at most this many METs.
activity_unit: auto     # What the measure `activity` holds: `mets`, `mets_x10` or `other`. `auto`
                        # tells by its level at rest.

# ---- Prediction ----
horizons_min: [30, 60]  # How many minutes ahead to forecast.
history_min: 60         # The minutes of past glucose from which a patient's own model learns.
train_share: 0.7        # This first share of each patient's readings trains; the rest tests.
rolling_folds: 0        # Also cut the test period into this many parts, and refit before each.
leave_one_out: false    # Also predict each patient from the others.
cohort_model: false     # Also train one model on all patients, and start each default from it.
false_alarms_per_day: 1 # Warnings of lows are set for this rate on the training period.

# ---- Reports ----
display_units: mg/dL    # The unit on pages. With mmol/L, the study's tables have both units.
experiment_repeats: 20  # The repeats of each of the paper's experiments.
