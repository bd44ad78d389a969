-- Keeps what a step or a claim reads from growing with one phone's flood.

-- A claim goes from phone to phone in a lane, and finds at once whose turn it is.
CREATE INDEX push_in_turn
    ON push (lane, phone, (lease IS NULL), (CASE WHEN state = 'failed' THEN due_at END), id)
    WHERE due_at IS NOT NULL;
CREATE INDEX submission_in_turn ON submission (lane, phone, position) WHERE due_at IS NOT NULL;
CREATE INDEX location_query_in_turn ON location_query (lane, phone, created_at, id)
    WHERE due_at IS NOT NULL;

-- A step reads only a phone's newest or unfinished rows.
CREATE INDEX location_query_unfinished ON location_query (phone, source, created_at)
    WHERE finished_at IS NULL AND client IS NULL;
CREATE INDEX finding_by_source ON finding (phone, source, received_at);
CREATE INDEX inbound_sms_owed ON inbound_sms (phone, position) WHERE owed;
CREATE INDEX inbound_sms_by_reference ON inbound_sms (phone, reference, position)
    WHERE reference IS NOT NULL;

-- On 158 every SMS has a subscription, and only some of a phone's many are served.
ALTER TABLE subscription
    ADD COLUMN changed boolean NOT NULL DEFAULT false,  -- a client has changed its interval
    ADD COLUMN position bigint;                         -- orders those that end at the same time
CREATE SEQUENCE subscription_position OWNED BY subscription.position;
ALTER TABLE subscription ALTER position SET DEFAULT nextval('subscription_position');
CREATE INDEX subscription_chosen ON subscription (phone, ends_at)
    WHERE client IS NOT NULL OR changed;
CREATE INDEX subscription_announced ON subscription (phone, ends_at) WHERE announced;
