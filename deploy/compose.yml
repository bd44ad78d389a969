# One node. Run it on each of three machines, against the same replicated database:
#
#   IZS_AGENCY=zzs IZS_NODE=node1 IZS_PUBLISH=192.0.2.11:8155 docker compose -f deploy/compose.yml up -d
#
# It reads zzs.toml, zzs.env and the files that they name from /etc/izs-gateway (or IZS_FOLDER).
# User 10155 must be able to read all but zzs.env.
#
# The file .env beside this one names the project izs-gateway-zzs, so agencies can share a machine.
# Give each its own port in IZS_PUBLISH.
services:
  gateway:
    build: ..
    image: izs-gateway
    # The node's name in the console and in alerts.
    hostname: ${IZS_NODE:?name this node}
    env_file: ${IZS_FOLDER:-/etc/izs-gateway}/${IZS_AGENCY:?pcr, zzs or hzs}.env
    environment:
      IZS_GATEWAY_CONFIG: /etc/izs-gateway/${IZS_AGENCY}.toml
      # Inside the container. `ports` decides who can reach it.
      IZS_LISTEN: 0.0.0.0:8155
    ports:
      - ${IZS_PUBLISH:-127.0.0.1:8155}:8155
    volumes:
      - ${IZS_FOLDER:-/etc/izs-gateway}:/etc/izs-gateway:ro
    restart: unless-stopped
    init: true
    # A node finishes the calls that it has begun.
    stop_grace_period: 60s
    ulimits:
      nofile: 65536
    read_only: true
    tmpfs: /tmp
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    logging:
      driver: local
