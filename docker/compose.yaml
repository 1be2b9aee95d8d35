# One server, whose sessions survive a restart. See docs/deployment.md.
name: thor

services:
  thor:
    build: { context: .., dockerfile: docker/Dockerfile }
    command: [serve, /scenarios, --state-dir, /var/lib/thor]
    environment:
      THOR_OPERATOR_TOKEN: ${THOR_OPERATOR_TOKEN:?Set it to a secret for operators}
      THOR_VIEWER_TOKEN: ${THOR_VIEWER_TOKEN:-}
    ports: ["8750:8750"]
    volumes:
      - ${THOR_SCENARIOS:?Set it to the absolute path of a folder of scenarios}:/scenarios:ro
      - state:/var/lib/thor
    read_only: true
    tmpfs: [/tmp]
    cap_drop: [ALL]
    ulimits: { nofile: 65536 }
    restart: unless-stopped

volumes:
  state:
