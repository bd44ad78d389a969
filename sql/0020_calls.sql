-- Voice calls with their dispatchers, and the substitute calls on the exchange.

ALTER TABLE announced_call
    ADD COLUMN dispatcher text,            -- the login of the user who has taken it
    ADD COLUMN operator   text,
    ADD COLUMN lat        double precision,
    ADD COLUMN lon        double precision,
    ADD COLUMN radius     double precision,
    ADD COLUMN ended_at   timestamptz;
CREATE INDEX announced_call_with_dispatcher ON announced_call (announced_at)
    WHERE dispatcher IS NOT NULL;

-- The users who are on a voice call. A row lapses after calls.valid_for.
CREATE TABLE on_call (
    name  text PRIMARY KEY,
    since timestamptz NOT NULL
);

-- One attempt to get a dispatcher for a conversation from the exchange's queue.
-- Rows are added and ended under the lock "exchange".
CREATE TABLE substitute_call (
    id              uuid PRIMARY KEY,      -- also its SIP Call-ID
    conversation_id uuid NOT NULL REFERENCES sender_conversation ON DELETE CASCADE,
    region          integer NOT NULL,      -- whose routing number was called
    extension       text NOT NULL,         -- from which
    trunk           text NOT NULL,
    state           text NOT NULL,         -- placed, trying, queued, answered
    placed_at       timestamptz NOT NULL,
    reached         text,                  -- the user whom it has reached last
    claimed_by      text,                  -- that user, or ":dispatch", once they have claimed
    ending          text,                  -- the request with which any node can end it
    owner           text NOT NULL,         -- the process that has it
    seen_at         timestamptz NOT NULL,  -- its lease lapses a few seconds after this
    ended_at        timestamptz,
    outcome         text                   -- needless, waited, hung_up, busy, failed, lost
);
CREATE INDEX substitute_call_by_conversation ON substitute_call (conversation_id, placed_at);
CREATE INDEX substitute_call_by_extension ON substitute_call (extension, placed_at);
CREATE UNIQUE INDEX substitute_call_one_each ON substitute_call (conversation_id)
    WHERE ended_at IS NULL;
CREATE UNIQUE INDEX substitute_call_extension_in_use ON substitute_call (extension)
    WHERE ended_at IS NULL;

-- The heartbeat of each node's exchange process.
CREATE TABLE exchange_node (
    name    text PRIMARY KEY,
    seen_at timestamptz NOT NULL,
    error   text                           -- why none of its trunks works
);

CREATE FUNCTION wake_desks_always() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    PERFORM pg_notify('desk ' || TG_TABLE_SCHEMA, '');
    RETURN NULL;
END $$;

CREATE TRIGGER wake_desks AFTER UPDATE OF reached, ended_at ON substitute_call
    FOR EACH ROW EXECUTE FUNCTION wake_desks_always();
