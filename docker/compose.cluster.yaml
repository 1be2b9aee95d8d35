# Three NATS servers and three nodes, on ports 8751 to 8753. See docs/deployment.md.
name: thor-cluster

x-nats: &nats
  image: nats:2-alpine
  command: [--config, /etc/nats/thor.conf]
  configs: [{ source: nats, target: /etc/nats/thor.conf }]
  healthcheck:
    test: [CMD, wget, -q, --spider, "http://127.0.0.1:8222/healthz"]
    interval: 2s
    start_period: 30s
  restart: unless-stopped

x-thor: &thor
  build: { context: .., dockerfile: docker/Dockerfile }
  environment:
    THOR_NATS: nats://nats1:4222,nats://nats2:4222,nats://nats3:4222
    THOR_OPERATOR_TOKEN: ${THOR_OPERATOR_TOKEN:?Set it to a secret for operators}
    THOR_VIEWER_TOKEN: ${THOR_VIEWER_TOKEN:-}
  depends_on:
    nats1: { condition: service_healthy }
    nats2: { condition: service_healthy }
    nats3: { condition: service_healthy }
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  ulimits: { nofile: 65536 }
  restart: unless-stopped

services:
  nats1: { <<: *nats, environment: { SERVER_NAME: nats1 }, volumes: ["nats1:/data"] }
  nats2: { <<: *nats, environment: { SERVER_NAME: nats2 }, volumes: ["nats2:/data"] }
  nats3: { <<: *nats, environment: { SERVER_NAME: nats3 }, volumes: ["nats3:/data"] }

  publish:
    <<: *thor
    command: [publish, /scenarios]
    volumes:
      - ${THOR_SCENARIOS:?Set it to the absolute path of a folder of scenarios}:/scenarios:ro
    healthcheck: { disable: true }
    restart: "no"

  thor1:
    <<: *thor
    command: [serve, --advertise, "http://${THOR_PUBLIC_HOST:-localhost}:8751"]
    ports: ["8751:8750"]
    volumes: ["cache1:/var/cache/thor"]
  thor2:
    <<: *thor
    command: [serve, --advertise, "http://${THOR_PUBLIC_HOST:-localhost}:8752"]
    ports: ["8752:8750"]
    volumes: ["cache2:/var/cache/thor"]
  thor3:
    <<: *thor
    command: [serve, --advertise, "http://${THOR_PUBLIC_HOST:-localhost}:8753"]
    ports: ["8753:8750"]
    volumes: ["cache3:/var/cache/thor"]

configs:
  nats: { file: nats.conf }

volumes:
  nats1:
  nats2:
  nats3:
  cache1:
  cache2:
  cache3:
