# PostgreSQL under Patroni. Install as /etc/patroni/config.yml, the same on all three machines;
# what differs between them is in patroni_env.conf. docs/operations.md says what it survives.
scope: izs

bootstrap:
  # Read once, when the cluster is created. Change it later with `patronictl edit-config`.
  dcs:
    # A primary that goes silent is replaced after ttl. 20 is the least that Patroni accepts.
    ttl: 20
    loop_wait: 2
    retry_timeout: 5
    # A primary whose PostgreSQL has crashed is replaced at once, not restarted.
    primary_start_timeout: 0

    # A commit waits for one standby. If that one goes, the other takes its place.
    # From Patroni 4 on, `quorum` is better: it waits for whichever of the two answers first.
    # Never write `quorum` for Patroni 3, which reads it as `false`.
    synchronous_mode: true
    synchronous_node_count: 1
    # With no standby left, the primary goes on alone rather than stop the intake.
    synchronous_mode_strict: false
    # Without etcd, the primary stays as long as it reaches both other members.
    failsafe_mode: true

    postgresql:
      use_pg_rewind: true
      parameters:
        # For one agency. Each further one on this cluster needs 200 more.
        max_connections: 250
        # Commits wait this long for a silent standby, not the default minute.
        wal_sender_timeout: 5s
        wal_receiver_timeout: 5s
        wal_receiver_status_interval: 1s
        wal_keep_size: 1GB
        # A standby that stays away must not fill the primary's disk.
        max_slot_wal_keep_size: 10GB
        # Free the connections of nodes that have vanished or given up.
        tcp_keepalives_idle: 10
        tcp_keepalives_interval: 2
        tcp_keepalives_count: 3
        client_connection_check_interval: 1s
        # A failed statement's log line would otherwise quote rows, with numbers and texts.
        log_error_verbosity: terse
  initdb:
    - encoding: UTF8
    - locale: C.UTF-8
    - data-checksums

postgresql:
  # Replace `samenet` with the networks of the gateway's nodes and of the three members.
  pg_hba:
    - local all postgres peer
    - host all all samenet scram-sha-256
    - host replication replicator samenet scram-sha-256
  authentication:
    superuser:
      username: postgres
    replication:
      username: replicator
