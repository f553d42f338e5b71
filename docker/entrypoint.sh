#!/bin/sh
# head                  be the head of a cluster
# worker HOST:PORT      work for that head
# driver HOST:PORT ...  sweep on that cluster, with the arguments of `gomea-bench sweep`
# Anything else goes to gomea-bench.
set -eu

prepare_node() {
  # A node asks cloud metadata addresses where it runs, unless this file is in its home folder.
  HOME=$(mktemp -d)
  echo '{}' >"$HOME/ray_bootstrap_config.yaml"
  export HOME RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
  # The object store carries only small results, and this size does without /dev/shm.
  node="--node-ip-address=$(hostname -i | cut -d ' ' -f 1) --object-store-memory=268435456"
}

# shellcheck disable=SC2086  # $node is several flags
case "${1:-}" in
  head)
    prepare_node
    exec ray start --head --port=6379 --num-cpus=0 --include-dashboard=false $node --block
    ;;
  worker)
    prepare_node
    exec ray start --address="$2" --num-cpus="${WORKER_CPUS:-1}" $node --block
    ;;
  driver)
    prepare_node
    address=$2
    shift 2
    # A driver reaches the cluster through a node on its own machine.
    ray start --address="$address" --num-cpus=0 $node >/dev/null
    exec gomea-bench sweep --address "$address" "$@"
    ;;
  *)
    exec gomea-bench "$@"
    ;;
esac
