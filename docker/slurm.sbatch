#!/bin/bash
#SBATCH --nodes=4 --ntasks-per-node=1 --cpus-per-task=32 --time=24:00:00
# From the checkout, with its environment active on every node: sbatch docker/slurm.sbatch JOB [FLAGS]
set -eu
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token WORKER_CPUS=$SLURM_CPUS_PER_TASK
head=$(docker/entrypoint.sh address):6379

docker/entrypoint.sh head &
head_process=$!
trap 'kill $(jobs -p) 2>/dev/null || true' EXIT
check_head() {
  kill -0 "$head_process" 2>/dev/null || {
    echo "Error: Ray's head has ended; see its output above. Submit the job again to resume" >&2
    exit 1
  }
}

until (echo >"/dev/tcp/${head/://}") 2>/dev/null; do
  check_head
  sleep 1
done
# Some versions of srun do not inherit --cpus-per-task. One lost worker must not end the others.
env -u NODE_IP srun --cpus-per-task="$SLURM_CPUS_PER_TASK" --kill-on-bad-exit=0 docker/entrypoint.sh worker "$head" &
gomea-bench sweep --address "$head" "$@" &
sweep=$!
# At the time limit, Slurm ends whatever outlives this script, so wait until the sweep has saved its runs.
save_and_exit() {
  kill "$sweep" 2>/dev/null || true
  wait "$sweep" || true
  echo "Slurm has ended the job; submit it again to resume" >&2
  exit 130
}
trap save_and_exit TERM
while kill -0 "$sweep" 2>/dev/null; do
  check_head
  sleep 1
done
wait "$sweep"
