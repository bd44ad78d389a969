"""What a message tells its reader to do first. docs/alerts.md has the rest."""

_ADVICE = {
    "IzsDatabaseDown": "If every node reports it, restore a primary. The operators keep the SMS.",
    "IzsSenderStranded": "Answer the sender at the desk, or call that dispatch centre now.",
    "IzsIncidentUntaken": "Open the desk, which shows what to tell them, and telephone them now.",
    "IzsExchangeDown": "Tell the dispatchers to watch the desk, and run `izs-gateway check`.",
    "IzsServiceUnreachable": "Tell the dispatchers, and call that service.",
    "IzsCommitsWaitOnStandby": "Start a standby, or empty synchronous_standby_names.",
    "IzsNoSynchronousStandby": "Bring back a standby, and do not fail over meanwhile.",
    "IzsNoWorker": "Start `izs-gateway serve` on any node.",
    "IzsNodeSilent": "Start that node again, or forget it in the console if it is gone for good.",
    "IzsReloadIncomplete": "Correct the file and reload, or restart the nodes one by one.",
    "IzsConfigurationsDiffer": "Give every node the same file, and reload it.",
    "IzsSettingsIgnored": "Set another value, reset the setting, or change the file.",
    "IzsNoRegions": "Tell the dispatchers, and give the nodes a boundaries file.",
    "IzsWorkStalled": "Look for task_failed in that node's log, and restart it.",
    "IzsItemsSetAside": "Run `izs-gateway set-aside list`. Pass on any incoming SMS by telephone.",
    "IzsOperatorUnreachable": "Call that mobile operator, and tell the dispatchers.",
    "IzsLinkDown": "Run `izs-gateway check` on that node.",
    "IzsLinkQuiet": "Warn the dispatchers, and text the emergency number from that network.",
    "IzsOperatorRefusing": "Call that mobile operator.",
    "IzsTestSmsFailed": "See that the test phone is on, and then call that mobile operator.",
    "IzsBacklogOld": "Run `izs-gateway status`, and look at the workers and at that queue's peer.",
    "IzsSmsUndelivered": "Call that dispatch centre now, and read the SMS out from the console.",
    "IzsDeliveriesFailed": "Once dispatch works, run `izs-gateway deliveries retry --all`.",
    "IzsDispatchUnreachable": "Call that dispatch centre.",
    "IzsDispatchUrlFailing": "Tell the vendor of that dispatch system.",
    "IzsSourceFailing": "Tell the dispatchers, and call whoever runs that source.",
    "IzsSessionsHeld": "Ask the dispatchers to end what is finished, or release real emergencies.",
    "IzsDispatcherSilent": "Call that dispatch centre.",
    "IzsRepliesFailing": "Look at the send_failed events in `izs-gateway status`.",
    "IzsLoginsRefused": "Look for login_refused in the log, which gives the address.",
    "IzsCertificateExpired": "Renew the file on every node, and reload.",
    "IzsCertificateExpiring": "Renew the file on every node before then, and reload.",
    "IzsChannelFailing": "Run `izs-gateway notify test`. Watch the console until it works.",
    "IzsHeartbeatFailing": "Run `izs-gateway notify test`, and look at the watcher's service.",
}


def advice_for(alert: str) -> str:
    """A node of a later release may have found an alert that this one does not know."""
    return _ADVICE.get(alert, "")
