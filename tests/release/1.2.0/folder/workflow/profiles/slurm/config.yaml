# snakemake --profile workflow/profiles/slurm --default-resources slurm_account=A slurm_partition=P
# Batches, memory and time follow from the work. See docs/clusters.md.
executor: slurm
jobs: 50
retries: 2
latency-wait: 30
local-cores: 2
# resources: {runtime: 120, mem_mb: 4000}  # the most minutes and memory that a submission asks for

slurm-status-command: squeue  # sacct needs an accounting database, which not every cluster has
slurm-init-seconds-before-status-checks: 5
seconds-between-status-checks: 5
