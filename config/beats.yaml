# The heart as the tuple: features measured from the raw ECG, minute by minute (docs/reference/ecg.md).
#   snakemake --cores 4 --configfile config/beats.yaml --config data=FOLDER
# Without data, a simulated cohort runs in which only heart-001's QT follows glucose.
simulate: beats

# Also: sdnn_ms, qt_ms and t_amplitude. A device that gives only beat intervals has
# heart_rate_bpm, rmssd_ms and sdnn_ms.
features: [heart_rate_bpm, rmssd_ms, qtc_ms, t_over_r]
noise_column: beat_quality
noise_bad: low
threshold: 0.85
