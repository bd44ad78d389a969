-- What a dispatcher can rely on: sound, saved fields, the front of the line, and news.

-- These are the last signs of life from a page that may not play sound, and from one that may.
ALTER TABLE dispatcher ADD COLUMN muted_at timestamptz, ADD COLUMN sounded_at timestamptz;

ALTER TABLE conversation
    ADD COLUMN versions jsonb NOT NULL DEFAULT '{}',  -- how often each field has been saved
    ADD COLUMN came_back text;                        -- why it rings again: untaken, reply_lost

-- A supervisor has put it at the front of every line. That holds until a dispatcher takes it.
ALTER TABLE sender_conversation ADD COLUMN urgent_at timestamptz;
CREATE INDEX sender_conversation_urgent ON sender_conversation (urgent_at)
    WHERE urgent_at IS NOT NULL AND ended_at IS NULL;

CREATE INDEX sender_conversation_malicious ON sender_conversation (ended_at)
    WHERE kind = 'MALICIOUS';

-- A conversation that a dispatcher has left, and that comes back at due_at if it still must.
CREATE TABLE desk_return (
    conversation_id uuid PRIMARY KEY REFERENCES sender_conversation ON DELETE CASCADE,
    phone           text NOT NULL,
    dispatcher      text NOT NULL,
    region          integer NOT NULL,      -- where they had it
    cause           text NOT NULL,         -- as conversation.came_back
    created_at      timestamptz NOT NULL,
    due_at          timestamptz NOT NULL
);

-- News wakes the web processes of every node, whichever release has stored it. They also look
-- once a second, which covers all that is less urgent.
CREATE FUNCTION wake_desks() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_TABLE_NAME = 'conversation'
       OR EXISTS (SELECT FROM conversation WHERE phone = NEW.phone AND ended_at IS NULL)
       OR EXISTS (SELECT FROM stranding WHERE phone = NEW.phone)
    THEN
        PERFORM pg_notify('desk ' || TG_TABLE_SCHEMA, '');
    END IF;
    RETURN NULL;
END $$;

CREATE TRIGGER wake_desks AFTER INSERT OR UPDATE OF holder, offered_to, region, ended_at
    ON conversation FOR EACH ROW EXECUTE FUNCTION wake_desks();
CREATE TRIGGER wake_desks AFTER INSERT ON stranding
    FOR EACH ROW EXECUTE FUNCTION wake_desks();
CREATE TRIGGER wake_desks AFTER INSERT OR UPDATE OF missing ON inbound_sms
    FOR EACH ROW EXECUTE FUNCTION wake_desks();
CREATE TRIGGER wake_desks AFTER INSERT OR UPDATE OF state ON outbound_sms
    FOR EACH ROW EXECUTE FUNCTION wake_desks();
CREATE TRIGGER wake_desks AFTER INSERT ON finding
    FOR EACH ROW EXECUTE FUNCTION wake_desks();
