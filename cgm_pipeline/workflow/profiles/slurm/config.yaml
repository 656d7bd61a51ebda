# Add your site's account and partition on the command line:
#   --default-resources slurm_account=NAME slurm_partition=NAME
executor: slurm
jobs: 200
local-cores: 1
latency-wait: 60
retries: 2  # each retry asks for more memory and time (workflow/costs.py)
rerun-incomplete: true
keep-going: true
scheduler: greedy

# Steps last seconds each, so a patient's neighbouring ones share a Slurm job. Group only rules that
# wait for the same checkpoint: Snakemake would submit a group again if it grew while it ran.
groups:
  - simulate=read
  - ingest=read
  - system=compare
  - fit=compare
  - summarise=describe
  - agp=describe
