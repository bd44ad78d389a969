-- The desk: who works there, and who writes in which conversation.

CREATE TABLE dispatcher (
    name        text PRIMARY KEY,          -- of a console user
    region      integer,                   -- NULL: all regions
    state       text NOT NULL,             -- as they chose it: ready, busy, away
    state_since timestamptz NOT NULL,
    seen_at     timestamptz NOT NULL       -- their page's last sign of life, or when they went away
);

-- It rings while it has no holder, or one who is away. That needs no write, and so no live node.
CREATE TABLE conversation (
    id             uuid PRIMARY KEY,       -- that of its session, if it has one
    phone          text NOT NULL,
    session_id     uuid,
    region         integer NOT NULL,
    operator       text NOT NULL,
    receiver       text NOT NULL,
    sms_id         uuid,                   -- without a session, its first SMS
    started_at     timestamptz NOT NULL,
    waiting_since  timestamptz NOT NULL,   -- when it came to the desk, or was last handed on
    holder         text,                   -- the one dispatcher who may write
    offered_to     text,                   -- the colleague to whom it was handed
    draft          text NOT NULL,
    draft_template text,
    record         jsonb NOT NULL,         -- event, place, name
    ended_at       timestamptz,            -- when it left the desk
    kind           text
);
CREATE INDEX conversation_by_phone ON conversation (phone, started_at);
CREATE INDEX conversation_live ON conversation (phone) WHERE ended_at IS NULL;

-- The time for which one dispatcher held a conversation.
CREATE TABLE desk_turn (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    conversation_id uuid NOT NULL REFERENCES conversation ON DELETE CASCADE,
    dispatcher      text NOT NULL,
    region          integer NOT NULL,
    rang_at         timestamptz,           -- NULL: they began it
    taken_at        timestamptz NOT NULL,
    left_at         timestamptz,
    outcome         text,                  -- ended, handed, lost
    record          jsonb NOT NULL         -- as they left it
);
CREATE INDEX desk_turn_by_conversation ON desk_turn (conversation_id);
CREATE INDEX desk_turn_by_dispatcher ON desk_turn (dispatcher, left_at);
