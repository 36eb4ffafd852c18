---
broker_folder: /etc/shakepick-broker
# Mosquitto has one limit for every client's queue, so it must also hold all the picks, at under 512 bytes each.
broker_queue_bytes: "{{ [broker_queue_mb | int * 1000000, broker_queue_messages | int * 512] | max }}"
broker_names: "{{ ([shakepick_broker_address, 'localhost', '127.0.0.1'] + broker_other_names) | unique }}"
