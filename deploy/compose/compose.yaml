# The village on three levels (0.4, 10 and 110 kV), spread over three hosts that trade into one
# Postgres, with made-up members and a charging station. docs/guide/deployment.md says how to start it.
name: dezent

x-dezent: &dezent
  image: dezent
  pull_policy: never
  restart: unless-stopped
  read_only: true
  # For the console's uploads and downloads.
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]
  volumes: ["dezent:/var/lib/dezent"]

x-host: &host
  <<: *dezent
  environment:
    PGPASSWORD: ${POSTGRES_PASSWORD:?put it in deploy/compose/.env}
  # The last period takes up to 3 s, and the ledger's last records up to 12 s.
  stop_grace_period: 30s
  depends_on:
    init: { condition: service_completed_successfully }
    postgres: { condition: service_healthy }

services:
  # Writes the hosts' configs and all credentials, the first time only.
  init:
    <<: *dezent
    build: { context: ../.., dockerfile: deploy/Dockerfile }
    pull_policy: build
    restart: "no"
    entrypoint: [sh, /etc/dezent/init.sh]
    volumes:
      - dezent:/var/lib/dezent
      - metrics:/var/lib/dezent-metrics
      - ./init.sh:/etc/dezent/init.sh:ro

  # The 110 kV group, and a 10 kV district with its streets.
  host-1:
    <<: *host
    command: [serve, --config, grid/host-1/dezent.toml]
    ports: ["127.0.0.1:9451:9450"]
    healthcheck:
      test: [CMD, dezent, status, --config, grid/host-1/dezent.toml]
      interval: 10s

  # Each of these has the most of a further district.
  host-2:
    <<: *host
    command: [serve, --config, grid/host-2/dezent.toml]
    ports: ["127.0.0.1:9452:9450"]
    healthcheck:
      test: [CMD, dezent, status, --config, grid/host-2/dezent.toml]
      interval: 10s

  host-3:
    <<: *host
    command: [serve, --config, grid/host-3/dezent.toml]
    ports: ["127.0.0.1:9453:9450"]
    healthcheck:
      test: [CMD, dezent, status, --config, grid/host-3/dezent.toml]
      interval: 10s

  members:
    <<: *dezent
    command: [demo, village, --grid, grid]
    depends_on:
      host-1: { condition: service_healthy }
      host-2: { condition: service_healthy }
      host-3: { condition: service_healthy }

  # Makes the station a member. The operator's commands find their server on loopback.
  enrol-depot:
    <<: *dezent
    restart: "no"
    network_mode: service:host-1
    entrypoint: [sh, /etc/dezent/enrol-depot.sh]
    volumes:
      - dezent:/var/lib/dezent
      - ./enrol-depot.sh:/etc/dezent/enrol-depot.sh:ro
    depends_on:
      host-1: { condition: service_healthy }

  charging:
    <<: *dezent
    command: [charging, serve, --config, /etc/dezent/charging.toml]
    volumes:
      - dezent:/var/lib/dezent
      - ./charging.toml:/etc/dezent/charging.toml:ro
      - ../../examples/data:/etc/dezent/data:ro
    depends_on:
      enrol-depot: { condition: service_completed_successfully }
      mosquitto: { condition: service_started }

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    entrypoint: [sh, /etc/dezent/mosquitto.sh]
    ports: ["127.0.0.1:1883:1883"]
    volumes:
      - dezent:/var/lib/dezent:ro
      - ./mosquitto.sh:/etc/dezent/mosquitto.sh:ro
      - ../mosquitto:/etc/dezent/mosquitto:ro
    depends_on:
      init: { condition: service_completed_successfully }

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: dezent
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?put it in deploy/compose/.env}
    volumes: ["postgres:/var/lib/postgresql/data"]
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, dezent]
      interval: 5s

  prometheus:
    image: prom/prometheus:v2.53.5
    restart: unless-stopped
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ../prometheus/prometheus.yml:/etc/prometheus/prometheus.yml:ro
      - ../prometheus/alerts.yml:/etc/prometheus/alerts.yml:ro
      - ./targets.yml:/etc/prometheus/targets/dezent.yml:ro
      - metrics:/etc/prometheus/dezent:ro
      - prometheus:/prometheus
    depends_on:
      init: { condition: service_completed_successfully }

  grafana:
    image: grafana/grafana:11.6.0
    restart: unless-stopped
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_PASSWORD:?put it in deploy/compose/.env}
    ports: ["127.0.0.1:3000:3000"]
    volumes:
      - ../grafana/provisioning:/etc/grafana/provisioning:ro
      - ../grafana/dashboards:/var/lib/grafana/dashboards:ro
      - grafana:/var/lib/grafana

volumes:
  dezent:
  grafana:
  metrics:
  postgres:
  prometheus:
