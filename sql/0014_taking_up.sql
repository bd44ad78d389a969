-- Gives conversations to what earlier releases have stored, and to what their nodes still store.
--
-- Those nodes know nothing of conversations, so triggers do it for them, in their own transactions
-- and under their locks. Later nodes set izs.keeps_conversations, and fire none of the triggers.

CREATE INDEX inbound_sms_not_taken_up ON inbound_sms (phone)
    WHERE conversation_id IS NULL AND NOT is_aml;
CREATE INDEX session_not_taken_up ON session (phone) WHERE conversation_id IS NULL;

CREATE VIEW not_taken_up AS
    SELECT phone FROM conversation WHERE part_of IS NULL
    UNION ALL SELECT phone FROM session WHERE conversation_id IS NULL
    UNION ALL SELECT phone FROM inbound_sms WHERE conversation_id IS NULL AND NOT is_aml;

-- Brings one conversation and its changes in line with its sessions and its stays at the desk.
-- Without a session, it has ended if it had been idle for an hour at `moment`.
CREATE FUNCTION follow_parts(wanted uuid, moment timestamptz) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    its    sender_conversation;
    newest session;
    stay   conversation;
BEGIN
    SELECT * INTO its FROM sender_conversation WHERE id = wanted;
    SELECT * INTO newest FROM session WHERE id = its.session_id;
    SELECT * INTO stay FROM conversation WHERE part_of = wanted ORDER BY ended_at DESC LIMIT 1;
    its.active_at := greatest(its.active_at, stay.ended_at);

    IF stay.id IS NOT NULL AND stay.ended_at IS NULL THEN
        its.ended_at := NULL;
    ELSIF its.ended_at IS NOT NULL THEN
        NULL;
    ELSIF newest.ended_at IS NOT NULL OR stay.kind IS NOT NULL THEN
        its.ended_at := greatest(newest.ended_at, stay.ended_at);
    ELSIF newest.id IS NULL AND its.active_at + interval '1 hour' < moment AND NOT EXISTS (
        SELECT FROM push
        WHERE phone = its.phone AND state IN ('pending', 'failed') AND kind = 'sms'
          AND created_at <= its.active_at AND created_at >= its.started_at
    ) THEN
        its.ended_at := its.active_at + interval '1 hour';
    END IF;

    UPDATE sender_conversation SET
        region = coalesce(newest.region, region),
        active_at = its.active_at,
        is_shared = is_shared AND stay.ended_at IS NULL,
        ended_at = its.ended_at,
        kind = CASE WHEN its.ended_at IS NOT NULL THEN coalesce(stay.kind, newest.kind, kind) END,
        arrived_at = greatest(
            arrived_at,
            CASE WHEN newest.id = wanted THEN newest.opened_at END,
            CASE WHEN newest.id IS NULL AND stay.kind IS NULL THEN stay.ended_at END,
            (SELECT max(moved_at) FROM session_move WHERE session_id = newest.id)
        )
    WHERE id = wanted;

    -- A step has one time. So what happened at the time of a recorded change is recorded.
    INSERT INTO conversation_change
        (conversation_id, occurred_at, kind, actor, region, from_region, detail)
    SELECT wanted, happened_at, kind, actor, region, from_region, detail FROM (
        SELECT newest.opened_at, 'opened', NULL, coalesce((
            SELECT from_region FROM session_move
            WHERE session_id = newest.id AND moved_at > newest.opened_at ORDER BY id LIMIT 1
        ), newest.region), CAST(NULL AS integer), NULL
    UNION ALL
        SELECT taken_at, 'taken', 'console (' || dispatcher || ')', region, NULL, NULL
        FROM desk_turn WHERE conversation_id = stay.id
    UNION ALL
        SELECT left_at, 'handed_over', 'console (' || dispatcher || ')', region, NULL, NULL
        FROM desk_turn WHERE conversation_id = stay.id AND outcome = 'handed'
    UNION ALL
        SELECT moved_at, CASE WHEN from_region = to_region THEN 'handed_back' ELSE 'moved' END,
               NULL, to_region, nullif(from_region, to_region), NULL
        FROM session_move WHERE session_id = newest.id
    UNION ALL
        SELECT its.ended_at, 'ended', NULL, coalesce(newest.region, its.region), NULL,
               CASE WHEN stay.kind IS NOT NULL THEN 'dispatch'
                    ELSE coalesce(newest.end_reason, 'timeout') END
    ) AS fact (happened_at, kind, actor, region, from_region, detail)
    WHERE happened_at IS NOT NULL AND NOT EXISTS (
        SELECT FROM conversation_change WHERE conversation_id = wanted AND occurred_at = happened_at
    )
    ORDER BY happened_at;
END $$;

-- Returns the conversation that a number had at that moment. A sender without a number has none.
CREATE FUNCTION conversation_at(of_phone text, moment timestamptz) RETURNS uuid LANGUAGE sql AS $$
    SELECT id FROM sender_conversation
    WHERE phone = of_phone AND of_phone ~ '^\+?[0-9]+$'
      AND started_at <= moment AND coalesce(ended_at, moment) >= moment
    ORDER BY started_at DESC LIMIT 1
$$;

-- Takes up what one phone has without a conversation. The phone must be locked. One call does at
-- most 2,000 SMS that have no session, the oldest first, so that it holds the lock only briefly.
CREATE FUNCTION take_up(of_phone text) RETURNS void LANGUAGE plpgsql AS $$
DECLARE
    part    record;
    whole   uuid;
    touched uuid[];
BEGIN
    -- Each session was a conversation.
    WITH adopted AS (
        UPDATE session SET conversation_id = id WHERE phone = of_phone AND conversation_id IS NULL
        RETURNING id, operator, receiver, region, started_at
    ), made AS (
        INSERT INTO sender_conversation (id, phone, operator, receiver, region, session_id,
                                         started_at, arrived_at, active_at, is_shared)
        SELECT id, of_phone, operator, receiver, region, id,
               started_at, started_at, started_at, false
        FROM adopted RETURNING id
    ) SELECT array_agg(id) INTO touched FROM made;

    UPDATE conversation AS stay
    SET part_of = (SELECT conversation_id FROM session WHERE id = stay.session_id)
    WHERE phone = of_phone AND part_of IS NULL AND session_id IS NOT NULL;

    UPDATE inbound_sms AS sms
    SET conversation_id = (SELECT conversation_id FROM session WHERE id = sms.session_id),
        heard_at = coalesce(heard_at, completed_at, received_at)
    WHERE phone = of_phone AND conversation_id IS NULL AND NOT is_aml AND session_id IS NOT NULL;

    PERFORM follow_parts(each, clock()) FROM unnest(touched) AS each;
    touched := '{}';

    -- What is left is of 158, was refused, or has outlived the purge of its session.
    FOR part IN
        SELECT id, true AS is_sms, CAST(NULL AS uuid) AS sms_id, operator, receiver, refusal,
               coalesce(heard_at, received_at) AS moment, position
        FROM inbound_sms WHERE phone = of_phone AND conversation_id IS NULL AND NOT is_aml
        UNION ALL
        SELECT id, false, sms_id, operator, receiver, NULL, started_at, NULL
        FROM conversation WHERE phone = of_phone AND part_of IS NULL
        ORDER BY moment, position LIMIT 2000
    LOOP
        PERFORM follow_parts(id, part.moment) FROM sender_conversation
        WHERE id = conversation_at(of_phone, part.moment) AND ended_at IS NULL
          AND active_at + interval '1 hour' < part.moment;
        whole := coalesce(
            (SELECT conversation_id FROM inbound_sms WHERE id = part.sms_id),
            conversation_at(of_phone, part.moment)
        );
        IF whole IS NULL THEN
            whole := CASE WHEN EXISTS (SELECT FROM sender_conversation WHERE id = part.id)
                          THEN gen_random_uuid() ELSE part.id END;
            INSERT INTO sender_conversation (id, phone, operator, receiver, region, started_at,
                                             arrived_at, active_at, is_shared, ended_at)
            VALUES (
                whole, of_phone, part.operator, part.receiver,
                coalesce((
                    SELECT region FROM blacklist_entry
                    WHERE phone = of_phone AND part.refusal = 'blacklist'
                ), 0),
                part.moment, part.moment, part.moment, false,
                CASE WHEN part.refusal IS NOT NULL THEN part.moment END
            );
        END IF;
        IF part.is_sms THEN
            UPDATE inbound_sms
            SET conversation_id = whole, heard_at = coalesce(heard_at, completed_at, received_at)
            WHERE id = part.id;
            UPDATE sender_conversation SET active_at = part.moment
            WHERE id = whole AND active_at < part.moment;
        ELSE
            UPDATE conversation SET part_of = whole WHERE id = part.id;
            PERFORM follow_parts(whole, part.moment);
        END IF;
        IF part.refusal IS NULL AND whole <> ALL(touched) THEN
            touched := touched || whole;
        END IF;
    END LOOP;

    WITH placed AS (
        SELECT id, coalesce(
            (SELECT conversation_id FROM session WHERE id = sms.session_id),
            conversation_at(of_phone, created_at)
        ) AS its_conversation
        FROM outbound_sms AS sms
        WHERE phone = of_phone AND conversation_id IS NULL AND automatic IS DISTINCT FROM 'probe'
    ), adopted AS (
        UPDATE outbound_sms AS sms SET conversation_id = its_conversation FROM placed
        WHERE sms.id = placed.id AND its_conversation IS NOT NULL
        RETURNING its_conversation, created_at
    )
    UPDATE sender_conversation SET active_at = greatest(active_at, last_at)
    FROM (SELECT its_conversation, max(created_at) AS last_at FROM adopted GROUP BY 1) AS replies
    WHERE id = its_conversation;

    PERFORM follow_parts(each, clock()) FROM unnest(touched) AS each;

    UPDATE stranding SET conversation_id = coalesce(
        (SELECT conversation_id FROM session WHERE id = stranding.session_id),
        (SELECT conversation_id FROM inbound_sms
         WHERE phone = of_phone AND received_at <= began_at AND conversation_id IS NOT NULL
         ORDER BY position DESC LIMIT 1)
    ) WHERE phone = of_phone AND conversation_id IS NULL;
END $$;

CREATE FUNCTION take_up_row() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_TABLE_NAME = 'inbound_sms' AND TG_OP = 'UPDATE' THEN
        -- After its conversation has ended, a further fragment takes the SMS to the next one.
        UPDATE inbound_sms AS sms SET heard_at = greatest(received_at, (
            SELECT max(received_at) FROM inbound_fragment WHERE sms_id = sms.id
        )), conversation_id = (
            SELECT id FROM sender_conversation
            WHERE id = sms.conversation_id AND ended_at IS NULL AND sms.session_id IS NULL
        ) WHERE id = NEW.id AND NOT is_aml AND refusal IS NULL;
    END IF;
    PERFORM take_up(NEW.phone);
    IF TG_TABLE_NAME = 'session' THEN
        PERFORM follow_parts(conversation_id, clock()) FROM session WHERE id = NEW.id;
    ELSIF TG_TABLE_NAME = 'conversation' THEN
        PERFORM follow_parts(part_of, clock()) FROM conversation WHERE id = NEW.id;
    ELSIF TG_TABLE_NAME = 'outbound_sms' THEN
        -- On 158, dispatch has written to a phone that the desk has.
        UPDATE sender_conversation SET is_shared = true
        WHERE NOT starts_with(NEW.client, 'desk:') AND session_id IS NULL
          AND id IN (SELECT part_of FROM conversation WHERE phone = NEW.phone AND ended_at IS NULL);
    END IF;
    RETURN NULL;
EXCEPTION WHEN OTHERS THEN
    -- The SMS must be stored all the same. A worker takes it up again, and alarms if it cannot.
    RAISE WARNING 'a row of % was not taken up (%)', TG_TABLE_NAME, SQLSTATE;
    RETURN NULL;
END $$;

CREATE FUNCTION is_from_earlier_release() RETURNS boolean LANGUAGE sql STABLE AS $$
    SELECT current_setting('izs.keeps_conversations', true) IS DISTINCT FROM 'on'
       AND pg_trigger_depth() = 0
$$;

-- They are deferred, so that each sees the whole of what its step has done.
CREATE CONSTRAINT TRIGGER take_up AFTER INSERT OR UPDATE OF missing ON inbound_sms
    INITIALLY DEFERRED FOR EACH ROW WHEN (is_from_earlier_release())
    EXECUTE FUNCTION take_up_row();
CREATE CONSTRAINT TRIGGER take_up AFTER INSERT ON outbound_sms
    INITIALLY DEFERRED FOR EACH ROW WHEN (is_from_earlier_release())
    EXECUTE FUNCTION take_up_row();
CREATE CONSTRAINT TRIGGER take_up AFTER INSERT OR UPDATE OF state, region, kind, turn ON session
    INITIALLY DEFERRED FOR EACH ROW WHEN (is_from_earlier_release())
    EXECUTE FUNCTION take_up_row();
CREATE CONSTRAINT TRIGGER take_up AFTER INSERT OR UPDATE OF holder, ended_at ON conversation
    INITIALLY DEFERRED FOR EACH ROW WHEN (is_from_earlier_release())
    EXECUTE FUNCTION take_up_row();
CREATE CONSTRAINT TRIGGER take_up AFTER INSERT ON stranding
    INITIALLY DEFERRED FOR EACH ROW WHEN (is_from_earlier_release())
    EXECUTE FUNCTION take_up_row();

-- No node can store an SMS until this migration ends. So it takes up the senders who are waiting,
-- then history, and stops after two seconds. The workers do the rest, a few phones at a time.
DO $$
DECLARE
    of_phone text;
    until  timestamptz := clock_timestamp() + interval '2 seconds';
BEGIN
    FOR of_phone IN
        SELECT phone FROM conversation WHERE ended_at IS NULL
        UNION ALL SELECT phone FROM stranding
        UNION ALL SELECT phone FROM session WHERE ended_at IS NULL
        UNION ALL SELECT phone FROM push WHERE due_at IS NOT NULL AND kind = 'sms'
        UNION ALL SELECT phone FROM not_taken_up
    LOOP
        EXIT WHEN clock_timestamp() > until;
        PERFORM take_up(of_phone);
    END LOOP;
END $$;
