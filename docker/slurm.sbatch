#!/bin/bash
#SBATCH --nodes=4 --ntasks-per-node=1 --cpus-per-task=32 --time=24:00:00
# From the checkout, with its environment active on every node: sbatch docker/slurm.sbatch JOB [FLAGS]
set -eu
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token WORKER_CPUS=$SLURM_CPUS_PER_TASK
head=$(hostname -i | cut -d ' ' -f 1):6379

docker/entrypoint.sh head &
until (echo >"/dev/tcp/${head/://}") 2>/dev/null; do sleep 1; done
srun docker/entrypoint.sh worker "$head" &
gomea-bench sweep --address "$head" "$@"
