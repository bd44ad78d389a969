-- Only used on 112.

CREATE TABLE blacklist_entry (
    phone      text PRIMARY KEY,
    level      integer NOT NULL CHECK (level IN (1, 2)),
    region     integer,
    dispatcher text NOT NULL,
    reason     text,
    listed_at  timestamptz NOT NULL
);

CREATE TABLE template (
    code            text NOT NULL,
    language        text NOT NULL,
    text            text NOT NULL,
    sort_order      integer NOT NULL,
    classifications text[] NOT NULL,
    event_kind      text,
    PRIMARY KEY (code, language)
);

CREATE TABLE dispatcher_report (
    region      integer PRIMARY KEY,      -- 0 is the whole country
    active      integer NOT NULL,
    reported_at timestamptz NOT NULL
);

CREATE TABLE announced_call (
    id           bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    phone        text NOT NULL,
    region       integer NOT NULL,
    announced_at timestamptz NOT NULL
);
CREATE INDEX announced_call_by_phone ON announced_call (phone, announced_at);
