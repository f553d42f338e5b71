#!/bin/bash
#SBATCH --nodes=4 --ntasks-per-node=1 --cpus-per-task=32 --mem-per-cpu=2G --time=24:00:00
# From the checkout, with its environment active on every node: sbatch docker/slurm.sbatch JOB [FLAGS]
set -eu
RAY_AUTH_TOKEN=$(python3 -c 'import secrets; print(secrets.token_hex(32))')
export RAY_AUTH_TOKEN RAY_AUTH_MODE=token WORKER_CPUS=$SLURM_CPUS_PER_TASK

# Ray would count on all of a node's memory. Runs get the job's share, less what Ray and the sweep need for themselves.
OWN_NEEDS_MB=1536
job_memory=${SLURM_MEM_PER_NODE:-$((${SLURM_MEM_PER_CPU:-0} * SLURM_CPUS_PER_TASK))}
if [ "$job_memory" -gt 0 ]; then # --mem=0 is the whole node
  if [ "$job_memory" -lt $((OWN_NEEDS_MB + 256)) ]; then
    echo "Error: $job_memory MB a node is too little for Ray and a run; submit with --mem=2G or more" >&2
    exit 2
  fi
  export WORKER_MEMORY_MB=$((job_memory - OWN_NEEDS_MB))
fi

# Other jobs may share these nodes, so the port and Ray's folder are this job's own.
HEAD_PORT=$(docker/entrypoint.sh free-port)
export HEAD_PORT RAY_TMPDIR="${RAY_TMPDIR:-/tmp}/gb-$SLURM_JOB_ID"
head=$(docker/entrypoint.sh address):$HEAD_PORT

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
