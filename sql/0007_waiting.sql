-- Senders who wait, and what tells that the deployment works.

-- One row.
CREATE TABLE deployment (
    id            boolean PRIMARY KEY CHECK (id),
    agency        text,                  -- whose schema this is
    clock_seen_at timestamptz NOT NULL,  -- a clock that shows less has been set back
    had_standby   boolean NOT NULL,      -- commits have been synchronous, so they should be
    probed_at     timestamptz,           -- moving it on is how a node takes the next round
    test_sms_at   timestamptz
);
INSERT INTO deployment (id, clock_seen_at, had_standby) VALUES (true, clock(), false);

-- A sender with no number is nobody in particular, and each of their SMS has its own session.
CREATE INDEX session_live_by_phone ON session (phone) WHERE ended_at IS NULL;
DROP INDEX session_one_per_phone;
CREATE UNIQUE INDEX session_one_per_phone ON session (phone)
    WHERE ended_at IS NULL AND phone ~ '^\+?[0-9]+$';

CREATE TABLE session_move (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    session_id  uuid NOT NULL REFERENCES session ON DELETE CASCADE,
    from_region integer NOT NULL,
    to_region   integer NOT NULL,
    moved_at    timestamptz NOT NULL
);
CREATE INDEX session_move_by_session ON session_move (session_id, id);

-- Who is stranded follows from the pushes and the sessions. This is what has been done about it.
-- The row goes when the wait is over.
CREATE TABLE stranding (
    id            uuid PRIMARY KEY,
    phone         text NOT NULL,
    session_id    uuid,
    cause         text NOT NULL,         -- undelivered, held, unanswered
    began_at      timestamptz NOT NULL,  -- of the first wait, which a move does not end
    handled_since timestamptz NOT NULL,  -- the start of the wait that was last acted on
    look_again_at timestamptz,           -- while a fallback may yet come free
    told          boolean NOT NULL       -- the sender has had replies.unavailable
);
CREATE INDEX stranding_by_phone ON stranding (phone);

-- The last probe of each dispatch URL and source.
CREATE TABLE probe (
    name       text PRIMARY KEY,         -- a URL, DLOC/O2, EPOS or GIS
    started_at timestamptz NOT NULL,
    seconds    double precision NOT NULL,
    error      text,
    proven_at  timestamptz               -- real calls that failed before then no longer count
);

-- What the links of all nodes have seen of an operator.
CREATE TABLE operator_state (
    operator   text PRIMARY KEY,
    heard_at   timestamptz NOT NULL,     -- its last SMS or receipt, or else our first start
    refusals   integer NOT NULL,         -- submits refused in a row
    refusal    text,
    refused_at timestamptz
);

CREATE TABLE node_state (
    name           text PRIMARY KEY REFERENCES node ON DELETE CASCADE,
    stalled        text[] NOT NULL,      -- the worker's tasks that have stopped moving
    region_sources text[] NOT NULL,      -- boundaries, gis, embedded
    configuration  text NOT NULL,        -- the digest of the one that it runs
    reload_problem text,                 -- why the last reload took up nothing, or not all
    urls           jsonb NOT NULL        -- of dispatch, by region
);

-- Of the last few minutes.
CREATE TABLE refused_login (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    occurred_at timestamptz NOT NULL,
    service     text NOT NULL,           -- soap, console
    count       integer NOT NULL
);
