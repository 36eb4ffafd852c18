---
broker_readers: {}
broker_other_names: []
# For picks, a day of 200 an hour from every station, and room for a small network's swarm.
broker_queue_messages: "{{ 100000 + 4800 * groups.stations | length }}"
broker_queue_mb: 50
broker_save_interval_s: 30
