---
broker_folder: /etc/shakepick-broker
broker_names: "{{ ([shakepick_broker_address, 'localhost', '127.0.0.1'] + broker_other_names) | unique }}"
