-- Conversations and their regions (155, 112).

CREATE TABLE session (
    id               uuid PRIMARY KEY,
    position         bigint GENERATED ALWAYS AS IDENTITY,
    phone            text NOT NULL,
    operator         text NOT NULL,
    receiver         text NOT NULL,
    subscription_id  text NOT NULL,
    state            text NOT NULL,       -- locating, held, open, ended
    region           integer,             -- 0 is the destination without a region
    region_source    text,                -- zdrojKraje
    region_reason    text,                -- what each source had said by then
    started_at       timestamptz NOT NULL,
    opened_at        timestamptz,
    accepted_at      timestamptz,
    active_at        timestamptz NOT NULL,
    ended_at         timestamptz,
    end_reason       text,                -- dispatch, timeout, refused
    kind             text,                -- EMERGENCY, INFORMATION, MALICIOUS, CANCELLED
    replies          text[] NOT NULL,     -- automatic replies that have fired
    registered       boolean,             -- in EPOS; NULL if it has not answered
    turn             text,                -- who should write next: dispatcher, sender
    turn_since       timestamptz,
    watchdog         text                 -- DISPATCHER_SILENT, SENDER_SILENT
);
CREATE UNIQUE INDEX session_one_per_phone ON session (phone) WHERE ended_at IS NULL;
CREATE INDEX session_by_phone ON session (phone, position);
CREATE INDEX session_live ON session (state, region, position) WHERE ended_at IS NULL;

CREATE SEQUENCE round_robin MINVALUE 0;

-- What the statistics count. No personal data, so the purge leaves it.
CREATE TABLE tally (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    occurred_at timestamptz NOT NULL,
    region      integer,
    operator    text NOT NULL,
    measure     text NOT NULL,            -- received, sent, sessions, handed, taken, fragments
    session_id  uuid
);
CREATE INDEX tally_by_time ON tally (occurred_at);
CREATE INDEX tally_unplaced ON tally (session_id) WHERE region IS NULL;
