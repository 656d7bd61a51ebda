# Outputs are written atomically, so what a killed run left behind can always be made again.
rerun-incomplete: true
# The jobs are short, and the default scheduler starts a solver for each round of them.
scheduler: greedy
# A job that fails does not hold back the other patients' jobs.
keep-going: true
