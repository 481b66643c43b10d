"""Webhooks: notices made from the record, and posted to the addresses that fleets subscribe.

    record ── outbox.py ──► `webhook_notices` ── sender.py ──► receivers
                                   ▲│ backup.py
    servicer.py ──► `webhooks` topic ◄┘

Addresses and secrets are only in the topic. The tables hold the notices that have not arrived,
and the topic has a copy of them, so an emptied database loses none.
"""
