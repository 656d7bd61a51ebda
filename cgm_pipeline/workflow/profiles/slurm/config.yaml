# Add your site's account and partition on the command line:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
local-cores: 1
latency-wait: 60
retries: 2  # each retry asks for more memory and time
rerun-incomplete: true
keep-going: true
scheduler: greedy
