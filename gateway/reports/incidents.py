"""Every chat with its incident, as the desk has passed it on or a dispatch system has reported."""

from gateway.config.values import SERVICES
from gateway.reports.call_centre import KINDS, REGISTERED
from gateway.reports.report import OPERATOR, PHONE, REGION, Column, Report, in_period, local

_YES_OR_NO = {True: "ano", False: "ne"}
_ROLES = {True: "pasivní", False: "aktivní"}
_CREATED = "coalesce(CAST(own.reported ->> 'createdAt' AS timestamptz), own.created_at)"
_PASSED = "least(CAST(lead.reported ->> 'passedAt' AS timestamptz), lead.passed_at)"
_GOING = ", ".join(f"coalesce(bool_or(goes ? '{name}'), false) AS {name}" for name in SERVICES)

INCIDENTS = Report(
    "Události z SMS",
    [
        Column("Příchod první SMS", 20),
        PHONE,
        OPERATOR,
        Column("Založení události", 20),
        Column("První předání", 20),
        Column("Číslo události", 14),
        REGION,
        Column("Typ", 22),
        Column("Podtyp", 22),
        *(Column(name, 7, _YES_OR_NO.get) for name in SERVICES),
        Column("Druh", 13, KINDS.get),
        Column("Počet SMS celkem", 14),
        Column("Počet přijatých SMS", 17),
        Column("Počet odeslaných SMS", 19),
        Column("Registrace v EPOS", 14, REGISTERED.get),
        Column("Chat", 10, _ROLES.get),
        Column("Aktivní chat", 38),
        Column("ID chatu", 38),
    ],
    f"""
    SELECT {local("first_at")}, talk.phone, talk.operator, {local(_CREATED)}, {local(_PASSED)},
        coalesce(lead.public_id, said ->> 'publicId'),
        coalesce(CAST(said #>> '{{place,kodKraj}}' AS integer), lead.region, talk.region),
        said ->> 'type', said ->> 'subtype', {", ".join(SERVICES)},
        CASE WHEN talk.ended_at IS NOT NULL THEN coalesce(talk.kind, (
            SELECT detail FROM conversation_change
            WHERE conversation_id = talk.id AND kind = 'ended' ORDER BY id DESC LIMIT 1
        ), 'dispatch') END,
        received + sent, received, sent,
        coalesce((SELECT registered FROM session WHERE id = talk.session_id), (
            SELECT bool_or(finding_id IS NOT NULL) FROM location_query
            WHERE phone = talk.phone AND source = 'EPOS' AND error IS NULL
              AND finished_at BETWEEN talk.started_at AND coalesce(talk.ended_at, 'infinity')
        )),
        own.joined_to IS NOT NULL, CAST(own.joined_to AS text), CAST(talk.id AS text)
    FROM sender_conversation AS talk
    LEFT JOIN incident AS own USING (id)
    LEFT JOIN incident AS lead ON lead.id = coalesce(own.joined_to, own.id), LATERAL (
        SELECT coalesce(nullif(lead.reported, '{{}}'), lead.content) AS said,
            (SELECT min(received_at) FROM inbound_sms WHERE conversation_id = talk.id) AS first_at,
            ARRAY(SELECT id FROM incident WHERE joined_to = lead.id)
                || coalesce(lead.id, talk.id) AS chats
    ) AS its, LATERAL (
        SELECT {_GOING} FROM incident, LATERAL (
            VALUES (content -> 'service'), (reported -> 'service')
        ) AS either(goes) WHERE id = ANY(chats)
    ) AS going, LATERAL (
        SELECT (SELECT count(*) FROM inbound_sms WHERE conversation_id = ANY(chats)) AS received,
            (SELECT count(sent_at) FROM outbound_sms WHERE conversation_id = ANY(chats)) AS sent
    ) AS counts
    WHERE {in_period("talk.started_at")} AND NOT talk.is_training
      AND (CAST(:region AS integer) IS NULL OR talk.region = :region)
    ORDER BY talk.started_at, talk.id
    """,
)
