# Every setting, at its default. Edit this file, or pass --configfile FILE or --config KEY=VALUE.
# The fit is the paper's. `null` means not set.

# ---- Which data ----
data: null            # a folder with one sub-folder per patient; null runs a simulated cohort
simulate: paper       # which one: paper (its recipe's columns) or beats (config/beats.yaml)
samples: null         # a sample sheet, for other layouts and per-patient settings (docs/inputs.md)
patients: null        # only these, as ["001", "002"]
recordings: null      # only these Zephyr recordings, as [2014_10_02-10_56_44]
label: ""             # shown on every page, figure and table, as "rebuilt" or "synthetic"
paper: false          # use the authors' published system instead (config/paper.yaml)
paper_files: null     # a folder with the authors' three files, in place of the download
paper_url: https://raw.githubusercontent.com/mstrand1/l-tuple-mSGD/b908328ebaf4fddfa991e933fe1dc6e4edc5f9f9/D1NAMO%20CGM%20Experiments

# ---- Reading: needed only when a message asks for it ----
timezone: null        # as Europe/Zurich; aligns UTC files with local ones, and daylight saving
date_order: null      # dmy, mdy or ymd, when the dates cannot settle it
glucose_units: null   # mg/dL or mmol/L, when neither header nor values settle it
glucose_column: null  # in a plain table with several candidates
second_sensor: null   # part of the file names of a sensor that is only compared with the first
patient_column: null  # in a plain table of several people
offset: 0             # added to the CGM's clock, as -1d or 90min
wearable_offset: 0    # added to the wearable's clock

# ---- Wearables ----
features: null        # one tuple, as [heart_rate, steps]; null is [EcgWaveform, ECGAmplitude] for
                      # Zephyr, and is otherwise chosen from what was recorded (docs/method.md)
noise_column: auto    # ECGNoise for Zephyr, or a device's quality column; null for gaps alone
noise_bad: high       # whether a high or a low value of a column named above is bad
wearables: []         # mappings for timestamped tables (docs/inputs.md, config/t1d-uom.yaml)
logs: []              # mappings for your own tables of doses and meals (docs/logs.md)

# ---- Windows ----
window_min: null      # a reading at time t owns [t - window_min, t); null is the paper's 5,
                      # or longer if the wearable samples less than once a minute
slots: null           # tuples in a window; null is the paper's 5
sampling: null        # within a slot: first, mean or random; null is chosen by docs/method.md's rule
threshold: null       # a tuple is missing past this noise; null is 0.00017 for ECGNoise
reject_share: null    # or choose the threshold that rejects this share, as 0.4

# ---- The comparison of methods ----
steps: 10000000
step_size: 2.0e-6
repeats: 5
seed: 0

# ---- CGM metrics (docs/metrics.md); a sample sheet can set each per patient ----
target_range: [70, 180]  # mg/dL or mmol/L; pregnancy uses [63, 140]
night: 00:00-06:00
episode_grid: readings   # or midnight, which gives the counts of the R package iglu
periods: {}              # first and last day, as {baseline: [2024-03-01, 2024-03-14]}
group: ""                # usually a column of the sample sheet

# ---- Prediction ----
horizons_min: [30, 60]  # forecasts; the estimate from the wearable (horizon 0) is always tried
history_min: 60         # of CGM, as a forecast's input
train_share: 0.7        # the first part of each patient's readings; the rest is the test
rolling_folds: 0        # also cut the test period into this many folds, refitting before each
leave_one_out: false    # also predict each patient from the others
cohort_model: false     # also train one model on all patients, save it, and blend it into each
false_alarms_per_day: 1 # the low warning's threshold is set for this rate on the training period

# ---- Reports ----
display_units: mg/dL    # or mmol/L; CSV files are always in mg/dL
experiment_repeats: 20  # for `snakemake experiments`
