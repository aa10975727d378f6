# One Slurm job to a cooling run: snakemake all --workflow-profile profiles/slurm. See docs/cluster.md.
executor: slurm
jobs: 200
# Drawing stays on the machine that submits.
local-cores: 2
# A run that hits its time limit is submitted again, with more time, and resumes from its checkpoint.
retries: 3
latency-wait: 60
rerun-incomplete: true
keep-going: true
show-failed-logs: true
scheduler: greedy
slurm-logdir: results/logs/slurm
