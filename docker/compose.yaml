# A head, WORKERS workers and a sweep of JOB, on a network of their own; see docs/clusters.md.
# Start it with `run --rm sweep`: `up --exit-code-from` would end the sweep when any worker dies.
x-node: &node
  image: gomea-bench
  pull_policy: never
  init: true
  user: ${OWNER:?set OWNER to "$(id -u):$(id -g)"}
  environment: &ray
    RAY_AUTH_TOKEN: ${RAY_AUTH_TOKEN:?set RAY_AUTH_TOKEN to a long random text}
    WORKER_CPUS: ${WORKER_CPUS:-1}

services:
  head:
    <<: *node
    command: [head]
    healthcheck:
      # Podman splits an argument at its spaces.
      test: [CMD, python3, -c, "__import__('socket').create_connection(('head',6379))"]
      interval: 2s
      retries: 30

  worker:
    <<: *node
    command: [worker, "head:6379"]
    depends_on: { head: { condition: service_healthy } }
    restart: on-failure
    deploy:
      replicas: ${WORKERS:-2}

  sweep:
    <<: *node
    command: [driver, "head:6379", "${JOB:-quick}", "--out=${OUT:-}"]
    # OUT may be an s3:// or gs:// URL. Only the sweep gets the credentials, and only those that are set.
    environment:
      <<: *ray
      AWS_ACCESS_KEY_ID:
      AWS_SECRET_ACCESS_KEY:
      AWS_SESSION_TOKEN:
      AWS_REGION:
      AWS_ENDPOINT_URL:
      GOOGLE_APPLICATION_CREDENTIALS:
      # The spool then outlasts the container.
      GOMEA_BENCH_CACHE: /data/.cache
    depends_on: { head: { condition: service_healthy }, worker: { condition: service_started } }
    volumes: ["${DATA:?set DATA to the folder for jobs and results}:/data"]
