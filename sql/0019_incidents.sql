-- Incidents, what is owed to those who respond to them, and the way that each fragment took.

CREATE SEQUENCE incident_number START 1001;

-- What a conversation is about. Changes of this table and the next two take the lock "incidents".
CREATE TABLE incident (
    id           uuid PRIMARY KEY REFERENCES sender_conversation ON DELETE CASCADE,
    phone        text NOT NULL,
    created_at   timestamptz NOT NULL,
    changed_at   timestamptz NOT NULL,     -- also moves when one of its deliveries does
    public_id    text UNIQUE,              -- given when it is first passed on
    passed_at    timestamptz,
    version      integer NOT NULL,
    region       integer,                  -- its place's, or else its conversation's
    lat          double precision,         -- the confirmed place, or else the phone's position
    lon          double precision,
    content      jsonb NOT NULL,           -- the record as it was last passed on, or left
    reported     jsonb NOT NULL,           -- what a dispatch system has said by SetIncident
    is_cancelled boolean NOT NULL,
    joined_to    uuid REFERENCES incident ON DELETE SET NULL
);
CREATE INDEX incident_by_phone ON incident (phone, created_at);
CREATE INDEX incident_by_change ON incident (changed_at);
CREATE INDEX incident_joined ON incident (joined_to) WHERE joined_to IS NOT NULL;
CREATE TRIGGER wake_desks AFTER UPDATE OF changed_at ON incident
    FOR EACH ROW EXECUTE FUNCTION wake_desks();

-- What one conversation's record said each time that it went out. It holds nothing of any other.
CREATE TABLE incident_version (
    id          bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    incident_id uuid NOT NULL REFERENCES incident ON DELETE CASCADE,
    public_id   text NOT NULL,             -- of the incident that it went out with
    version     integer NOT NULL,
    passed_at   timestamptz NOT NULL,
    content     jsonb NOT NULL
);
CREATE INDEX incident_version_by_incident ON incident_version (incident_id);

-- The outbox of revision 3. It has the form of push, where an earlier release would drop its rows.
CREATE TABLE service_push (
    id              bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    operation       text NOT NULL,         -- ReceiveIncident, ReceiveSessionState
    request_id      text NOT NULL,
    arguments       jsonb NOT NULL,        -- emptied in the end, since it may quote other senders
    phone           text NOT NULL,
    conversation_id uuid NOT NULL REFERENCES sender_conversation ON DELETE CASCADE,
    party           text NOT NULL,         -- HZS, ZZS, PCR, dispatch
    region          integer NOT NULL,      -- 0 is the destination without a region
    version         integer NOT NULL,
    state           text NOT NULL,         -- pending, failed, unroutable; taken, withdrawn, dropped
    owed_since      timestamptz NOT NULL,  -- kept from an earlier version that was not taken
    taken_at        timestamptz,
    error           text,                  -- of the last attempt
    passed_by       text,                  -- the dispatcher's login
    desk_region     integer NOT NULL,      -- whose dispatchers must telephone if it is not taken
    told_at         timestamptz,           -- when one of them did
    told_by         text,
    due_at          timestamptz,
    lease           text,
    lane            text NOT NULL GENERATED ALWAYS AS (party || '/' || region::text) STORED
);
CREATE INDEX service_push_due ON service_push (lane, due_at) WHERE due_at IS NOT NULL;
CREATE INDEX service_push_in_turn ON service_push (lane, phone, (lease IS NULL), due_at, id)
    WHERE due_at IS NOT NULL;
CREATE INDEX service_push_by_conversation ON service_push (conversation_id, id);
CREATE INDEX service_push_untaken ON service_push (owed_since)
    WHERE state IN ('pending', 'failed', 'unroutable') AND told_at IS NULL;
CREATE TRIGGER wake AFTER INSERT ON service_push EXECUTE FUNCTION wake_workers();

-- A node of an earlier release leaves these empty.
ALTER TABLE inbound_fragment ADD COLUMN node text, ADD COLUMN account text;
ALTER TABLE outbound_fragment ADD COLUMN node text, ADD COLUMN account text;
