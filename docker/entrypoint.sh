#!/bin/sh
# head                  be the head of a cluster
# worker HOST:PORT      work for that head
# driver HOST:PORT ...  sweep on that cluster, with the arguments of `gomea-bench sweep`
# address [HOST:PORT]   print the address that this node advertises; NODE_IP overrides it
# free-port             print a port that nothing on this node listens on
# Anything else goes to gomea-bench. HEAD_PORT (6379), WORKER_CPUS (1) and WORKER_MEMORY_MB (all) set up a node.
set -eu
OBJECT_STORE_MB=512

address() {
  if [ -n "${NODE_IP:-}" ]; then
    echo "$NODE_IP"
  elif [ -n "${1:-}" ]; then
    # The address from which this node reaches the head. Connecting a datagram socket sends nothing.
    python3 -c '
import socket, sys
host, _, port = sys.argv[1].rpartition(":")
try:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.connect((host, int(port)))
        print(probe.getsockname()[0])
except (OSError, ValueError) as error:
    sys.exit(f"Error: no route to the head {sys.argv[1]} ({error}); check HOST:PORT, or set NODE_IP")' "$1"
  else
    # Debian gives a host's own name the address 127.0.1.1, which no other node can reach.
    found=$(hostname -i 2>/dev/null | tr ' ' '\n' | grep -v -e '^127\.' -e : -e '^$' | head -n 1)
    [ -n "$found" ] || found=$(hostname -I | tr ' ' '\n' | grep -v -e '^127\.' -e : -e '^$' | xargs)
    case $found in
      '' | *' '*)
        echo "Error: cannot tell which address other nodes reach (found: ${found:-none}); set NODE_IP to it" >&2
        return 2
        ;;
    esac
    echo "$found"
  fi
}

free_port() {
  # Binding without listening accepts no connection.
  python3 -c 'import socket; probe = socket.socket(); probe.bind(("", 0)); print(probe.getsockname()[1])'
}

prepare_node() {
  ip=$(address "$@")
  # The object store carries small results and users' data, and this size does without /dev/shm.
  node="--node-ip-address=$ip --object-store-memory=$((OBJECT_STORE_MB << 20))"
  # Ray's usual ports may be those of another job on this machine.
  node="$node --min-worker-port=0 --max-worker-port=0 --dashboard-agent-listen-port=0"
  # What lives in the real home folder must still be found.
  export GOMEA_BENCH_REAL_HOME="$HOME" XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}"
  export PYTHONUSERBASE="${PYTHONUSERBASE:-$HOME/.local}"
  if [ -z "${RAY_AUTH_TOKEN:-}${RAY_AUTH_TOKEN_PATH:-}" ] && [ -f "$HOME/.ray/auth_token" ]; then
    export RAY_AUTH_TOKEN_PATH="$HOME/.ray/auth_token"
  fi
  # A node asks cloud metadata addresses where it runs, unless this file is in its home folder.
  HOME=$(mktemp -d)
  echo '{}' >"$HOME/ray_bootstrap_config.yaml"
  export HOME RAY_AUTH_MODE=token RAY_USAGE_STATS_ENABLED=0
}

# shellcheck disable=SC2086  # $node is several flags
case "${1:-}" in
  head)
    prepare_node
    # Where grpc is installed, a head also serves Ray Client, on a fixed port. Elsewhere Ray refuses this flag.
    if [ -n "${HEAD_PORT:-}" ] && python3 -c 'import grpc' 2>/dev/null; then
      node="$node --ray-client-server-port=$(free_port)"
    fi
    exec ray start --head --port="${HEAD_PORT:-6379}" --num-cpus=0 --include-dashboard=false $node --block
    ;;
  worker)
    prepare_node "$2"
    if [ -n "${WORKER_MEMORY_MB:-}" ]; then
      node="$node --memory=$((WORKER_MEMORY_MB << 20))"
    fi
    exec ray start --address="$2" --num-cpus="${WORKER_CPUS:-1}" $node --block
    ;;
  driver)
    head=$2
    shift 2
    prepare_node "$head"
    # A driver reaches the cluster through a node on its own machine.
    ray start --address="$head" --num-cpus=0 $node >/dev/null
    HOME=$GOMEA_BENCH_REAL_HOME exec gomea-bench sweep --address "$head" "$@"
    ;;
  address)
    address "${2:-}"
    ;;
  free-port)
    free_port
    ;;
  *)
    exec gomea-bench "$@"
    ;;
esac
