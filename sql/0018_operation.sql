-- Waking someone, the ledger of availability, and holds on one person's data.

-- The problems that are going on, as far as [[notify]] or [heartbeat] is configured.
CREATE TABLE problem (
    id              text PRIMARY KEY,      -- its alert, region and subject
    alert           text NOT NULL,
    region          integer,               -- NULL: it is common to all regions
    is_critical     boolean NOT NULL,
    text            text NOT NULL,
    size            integer NOT NULL,      -- one that grows is no longer acknowledged
    began_at        timestamptz NOT NULL,
    seen_at         timestamptz NOT NULL,
    acknowledged_by text
);

-- One [[notify]], or the heartbeat. Moving busy_until ahead is how a node takes its next message.
CREATE TABLE channel (
    id            text PRIMARY KEY,        -- a digest of its settings
    busy_until    timestamptz NOT NULL,
    last_event_id bigint NOT NULL,
    error         text                     -- why its last message was not taken
);

-- What a channel has been told of. The row goes when it has been told of the end.
CREATE TABLE notice (
    channel_id text NOT NULL REFERENCES channel ON DELETE CASCADE,
    problem_id text NOT NULL,
    text       text NOT NULL,
    sent_at    timestamptz NOT NULL,
    PRIMARY KEY (channel_id, problem_id)
);

-- When each certificate that the node uses expires, by the key that names its file.
ALTER TABLE node_state ADD COLUMN certificates jsonb NOT NULL DEFAULT '{}';

-- The times in which the gateway could do its job. All between them is an outage. Never purged.
CREATE TABLE uptime (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    began_at    timestamptz NOT NULL,
    ended_at    timestamptz NOT NULL,      -- moves on for as long as it lasts
    cause_ahead text NOT NULL              -- of the outage before it
);

-- The times in which a link, a source or a region's dispatch was failing. Never purged.
CREATE TABLE peer_outage (
    id       bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    peer     text NOT NULL,                -- link/O2, DLOC/O2, EPOS, GIS, dispatch/116
    cause    text NOT NULL,
    began_at timestamptz NOT NULL,
    ended_at timestamptz NOT NULL
);
CREATE INDEX peer_outage_by_peer ON peer_outage (peer, id);

-- Neither the purge nor an erasure touches these numbers.
CREATE TABLE hold (
    phone   text PRIMARY KEY,
    reason  text NOT NULL,
    actor   text NOT NULL,
    held_at timestamptz NOT NULL
);
