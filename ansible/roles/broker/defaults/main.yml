---
broker_readers: {}
broker_other_names: []
# Only picks are queued: a day of 200 an hour from every station, and room for a small network's swarm.
broker_queue_messages: "{{ 100000 + 4800 * groups.stations | length }}"
broker_save_interval_s: 30
