"""The statements with which a worker takes a queue's rows under a lease, keeps and frees them."""

# A dead node's work waits this long at most.
LEASE_SECONDS = 4

# A claim looks at this many of a lane's oldest rows beyond those that it has room for.
_LOOK_AHEAD = 32
_LEASE = f"due_at = clock() + interval '{LEASE_SECONDS} seconds'"
_ROOM = "coalesce((CAST(:room AS jsonb) ->> lanes.lane)::integer, :default_room)"

# Each takes the table, and the claim also what `Queue` explains.
CLAIM = f"""
    -- This walks the index from lane to lane, so that a long lane costs the others nothing.
    WITH RECURSIVE lanes(lane) AS (
        SELECT min(lane) FROM {{table}} WHERE due_at IS NOT NULL
        UNION ALL
        SELECT (SELECT min(lane) FROM {{table}} WHERE due_at IS NOT NULL AND lane > lanes.lane)
        FROM lanes WHERE lane IS NOT NULL
    ), first AS (
        SELECT due.id, due.phone, lanes.lane FROM lanes, LATERAL (
            WITH RECURSIVE oldest AS (
                SELECT id FROM {{table}} WHERE lane = lanes.lane AND due_at <= clock()
                ORDER BY due_at LIMIT {_ROOM} + {_LOOK_AHEAD}
            ),
            -- One phone's flood can fill all of those. Then this walks from phone to phone.
            each_phones_next AS (
                (
                    SELECT id, phone FROM {{table}}
                    WHERE lane = lanes.lane AND due_at IS NOT NULL
                      AND (SELECT count(*) FROM oldest) = {_ROOM} + {_LOOK_AHEAD}
                    ORDER BY phone, {{turn}} LIMIT 1
                )
                UNION ALL
                SELECT next.id, next.phone FROM each_phones_next AS last, LATERAL (
                    SELECT id, phone FROM {{table}}
                    WHERE lane = lanes.lane AND due_at IS NOT NULL AND phone > last.phone
                    ORDER BY phone, {{turn}} LIMIT 1
                ) AS next
            ), candidate AS (
                SELECT id FROM oldest
                UNION ALL
                SELECT id FROM each_phones_next WHERE id NOT IN (SELECT id FROM oldest)
            )
            SELECT taken.id, taken.phone FROM candidate, LATERAL (
                SELECT id, phone FROM {{table}} AS item
                WHERE id = candidate.id AND ({{ready}}) AND CASE
                    WHEN lease IS NULL THEN due_at <= clock()
                    ELSE due_at <= clock() - make_interval(secs => :grace)
                END
                FOR UPDATE SKIP LOCKED
            ) AS taken
            LIMIT {_ROOM}
        ) AS due
    )
    UPDATE {{table}} SET lease = :holder, {_LEASE}
    WHERE id = ANY(ARRAY(SELECT id FROM first {{followers}}))
    RETURNING {{columns}}
"""
_HELD = """
    WHERE id = ANY(ARRAY(
        SELECT id FROM {table} WHERE id = ANY(:ids) AND lease = :holder FOR UPDATE SKIP LOCKED
    ))
"""
RENEW = "UPDATE {table} SET " + _LEASE + _HELD
RELEASE = "UPDATE {table} SET due_at = clock(), lease = NULL" + _HELD
RELEASE_ORPHANS = """
    UPDATE {table} SET due_at = clock(), lease = NULL
    WHERE id = ANY(ARRAY(
        SELECT id FROM {table}
        WHERE due_at IS NOT NULL AND lease IS NOT NULL
          AND NOT EXISTS (SELECT FROM pg_stat_activity WHERE application_name = lease)
        FOR UPDATE SKIP LOCKED
    ))
"""
