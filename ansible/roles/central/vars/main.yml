---
central_broker_url: >-
  {{ 'mqtts://localhost:' ~ shakepick_broker_port if inventory_hostname in groups.broker else shakepick_broker_url }}

# Mosquitto lets any user take over any client id, and with it the queue. So stations must not know this one.
central_client_id: central-{{ (shakepick_secret | shakepick_password('central client id'))[:15] }}

# PyOcto has no wheel for ARM or for Python 3.13, so pip compiles it there.
central_packages: >-
  {{ ['g++', 'python3-dev'] if shakepick_host.architecture == 'arm64' or shakepick_host.python is version('3.13', '>=')
  else [] }}

central_inputs: --stations @RELEASE@/stations.csv{{ ' --velocity @RELEASE@/velocity.csv' if central_velocity_file else '' }}
central_page: >-
  http://{{ central_listen | regex_replace('^0[.]0[.]0[.]0:', '127.0.0.1:') | regex_replace('^.::.:', '[::1]:') }}
