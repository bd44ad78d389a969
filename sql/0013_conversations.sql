-- A conversation for every sender, on every line.
--
-- The table `conversation` keeps its meaning: a row there is a conversation's stay at the desk.

CREATE TABLE sender_conversation (
    id         uuid PRIMARY KEY,      -- that of its first session, or else of its first SMS
    phone      text NOT NULL,
    operator   text NOT NULL,
    receiver   text NOT NULL,
    region     integer,               -- NULL while its first session is being located
    session_id uuid,                  -- its newest session; there are none on 158
    started_at timestamptz NOT NULL,
    arrived_at timestamptz NOT NULL,  -- when it was opened, moved or handed back
    active_at  timestamptz NOT NULL,  -- its last traffic, kept only where it has no session
    is_shared  boolean NOT NULL,      -- the desk has it, and dispatch gets its SMS too
    ended_at   timestamptz,
    kind       text
);
CREATE INDEX sender_conversation_by_phone ON sender_conversation (phone, started_at);
CREATE INDEX sender_conversation_live ON sender_conversation (phone, started_at)
    WHERE ended_at IS NULL;
CREATE INDEX sender_conversation_idle ON sender_conversation (active_at)
    WHERE ended_at IS NULL AND session_id IS NULL;

-- Each change of a conversation's handler, region or state.
CREATE TABLE conversation_change (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    conversation_id uuid NOT NULL REFERENCES sender_conversation ON DELETE CASCADE,
    occurred_at     timestamptz NOT NULL,
    kind            text NOT NULL,
    actor           text,             -- as in the audit; NULL if an earlier release did not say
    region          integer,          -- after the change
    from_region     integer,          -- of a move; that region may read up to here
    detail          text              -- why, or to whom
);
CREATE INDEX conversation_change_by_conversation ON conversation_change (conversation_id);

-- An AML message is in no conversation, nor is an SMS to a phone that has none.
ALTER TABLE inbound_sms
    ADD COLUMN conversation_id uuid,
    ADD COLUMN heard_at timestamptz;  -- when its last fragment came that was to be passed on
ALTER TABLE outbound_sms ADD COLUMN conversation_id uuid;
ALTER TABLE session ADD COLUMN conversation_id uuid;
ALTER TABLE stranding ADD COLUMN conversation_id uuid;
ALTER TABLE conversation ADD COLUMN part_of uuid;

CREATE INDEX inbound_sms_by_conversation ON inbound_sms (conversation_id, heard_at)
    WHERE conversation_id IS NOT NULL;
CREATE INDEX outbound_sms_by_conversation ON outbound_sms (conversation_id, position)
    WHERE conversation_id IS NOT NULL;
CREATE INDEX conversation_by_whole ON conversation (part_of);
