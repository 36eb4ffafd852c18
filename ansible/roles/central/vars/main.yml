---
central_broker_url: >-
  {{ 'mqtts://localhost:' ~ shakepick_broker_port if inventory_hostname in groups.broker else shakepick_broker_url }}

# Mosquitto lets any user take over any client id, and with it the queue. So stations must not know this one.
central_client_id: central-{{ (shakepick_secret | shakepick_password('central client id'))[:15] }}

# ObsPy may have no wheel for ARM, and then pip compiles it.
central_packages: "{{ ['g++', 'python3-dev'] if shakepick_host.architecture == 'arm64' else [] }}"

central_response_paths: "{{ [central_response_files] | flatten | select | map('expanduser') | map('realpath') | list }}"
central_response_names: >-
  {{ range(1, central_response_paths | length + 1) | map('string') | map('regex_replace', '.+', 'responses-\g<0>.xml') | list }}
central_files: >-
  {{ dict(central_response_names | zip(central_response_paths))
  | combine({'velocity.csv': central_velocity_file | expanduser | realpath} if central_velocity_file else {}) }}

central_texts:
  password: "{{ shakepick_central_password }}"
  stations.csv: "{{ lookup('ansible.builtin.template', 'stations.csv.j2', convert_data=false) }}"
  doctor: "{{ lookup('ansible.builtin.template', 'doctor.py.j2', convert_data=false) }}"
  check: "{{ lookup('ansible.builtin.template', 'check.sh.j2', convert_data=false) }}"
  shakepick-central.service: "{{ lookup('ansible.builtin.template', 'central.service.j2', convert_data=false) }}"

# As texts, and not files, they are kept out of Ansible's output and from other users of the host.
central_secret_texts: >-
  {{ ({'alerts.toml': lookup('ansible.builtin.template', 'alerts.toml.j2', convert_data=false)} if central_alerts else {})
  | combine({'operator-password': central_operator_password | string} if central_operator_password else {}) }}

# A flag that is not set is left out, so that these roles can also put back an earlier wheel.
central_value_by_flag:
  waveform-disk-mb: "{{ central_waveform_disk_mb }}"
  waveform-days: "{{ central_waveform_days }}"
  ml-coefficients: "{{ [central_ml_coefficients] | flatten | join(',') | replace(' ', '') }}"
  ml-vertical-correction: "{{ central_ml_vertical_correction }}"
  public-url: "{{ central_public_url }}"
  alerts: "{{ '@RELEASE@/alerts.toml' if central_alerts else '' }}"
  operator-password-file: "{{ '@RELEASE@/operator-password' if central_operator_password else '' }}"
central_inputs: >-
  --stations @RELEASE@/stations.csv{{ ' --velocity @RELEASE@/velocity.csv' if central_velocity_file else '' }}
  {%- for name in central_response_names %}{{ ' --responses' if loop.first else '' }} @RELEASE@/{{ name }}{% endfor %}
  {%- for flag, value in central_value_by_flag.items() if value not in [none, ''] %} --{{ flag }}={{ value }}{% endfor %}
central_page: >-
  http://{{ central_listen | regex_replace('^0[.]0[.]0[.]0:', '127.0.0.1:') | regex_replace('^.::.:', '[::1]:') }}
