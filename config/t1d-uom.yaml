# A worked example of a dataset in its own layout: T1D-UOM (University of Manchester, CC BY 4.0,
# doi:10.5281/zenodo.15169263). Download and unpack it, then:
#
#   snakemake --cores 4 --configfile config/t1d-uom.yaml --config data=FOLDER

data: data/t1d-uom
samples: t1d-uom.csv  # the files are sorted by kind, not by person, so a sheet pairs them
# The glucose, the logs and the steps and METs of UoMActivity* need no mapping.

# This mapping shows how to name a table's columns. The heart rate in it does not follow the same
# watch's steps, and the run warns of that. To study movement, remove the rest of this file.
wearables:
  - files: UoMsleep*.csv  # the watch, at all hours despite the name
    time: sleep_ts
    features: [heart_rate, stress_level_value]
    no_value:
      heart_rate: [0]
      stress_level_value: [-1, -2]

# The watch writes a row every five minutes. It has no quality column, so gaps make the mask.
window_min: 30
slots: 6
display_units: mmol/L
